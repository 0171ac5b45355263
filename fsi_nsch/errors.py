"""The exceptions of the package."""


class CaseError(ValueError):
    """The case, or the folder for its results, is not acceptable. Nothing was run."""


class RunError(RuntimeError):
    """A run could not go on. Its output so far is kept, and its summary names the cause."""


class StepFailure(ArithmeticError):
    """One attempt at a step failed; a smaller step may do better. Never reaches the user."""


class NotFinite(StepFailure):
    """The residual or the Jacobian holds a NaN or an infinity. All ranks raise it together."""
