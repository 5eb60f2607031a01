const body = document.querySelector("tbody");
const titles = [...document.querySelectorAll("th")];
const words = new Intl.Collator(undefined, { numeric: true });

titles.forEach((title, column) => title.addEventListener("click", () => {
  const sign = title.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  titles.forEach((each) => each.removeAttribute("aria-sort"));
  title.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const rows = [...body.rows].map((row) => {
    const cell = row.cells[column];
    return { row, text: cell.textContent, number: Number(cell.dataset.number) };
  });
  // Empty cells go last either way.
  rows.sort((a, b) => !a.text - !b.text || sign * (a.number - b.number || words.compare(a.text, b.text)));
  body.textContent = "";
  rows.forEach(({ row }) => body.append(row));
}));
