"""A stored `Decomposition` of format version 2 looks for its summary's class here."""


class Summary(tuple):
    def __new__(cls, *fields: object) -> "Summary":
        return super().__new__(cls, fields)
