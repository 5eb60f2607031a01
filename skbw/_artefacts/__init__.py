"""What is neither heart nor wander, a module for each kind. `beats._screening` applies them."""
