"""The physics, in UFL alone. `docs/model.md` names the function that holds each term."""
