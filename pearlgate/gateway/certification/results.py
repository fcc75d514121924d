"""A run and its steps, as the API, the command, the kit and the reports all show them."""

from typing import Literal

from pydantic import BaseModel, Field

NOTICE = "This is pearlgate's own checklist. It is not Pearl's certification."

Action = Literal["log_on", "log_out", "new_order", "replace", "cancel", "cancel_open", "subscribe"]
Outcome = Literal["waiting", "running", "passed", "failed", "not_exercised"]


class Prompt(BaseModel):
    number: int = Field(description="It rises, so that a program can act on each prompt once")
    action: Action
    text: str


class StepResult(BaseModel):
    name: str
    title: str
    source: str = Field(description="The part of a specification behind it")
    expected: str
    usual_cause: str
    outcome: Outcome = "waiting"
    detail: str = Field("", description="What happened, if it did not pass")
    messages: list[str] = Field([], description="The last of the step, if it did not pass")
    seconds: float = 0

    def verdict(self) -> str:
        return self.outcome.replace("_", " ")

    def explanation(self) -> list[str]:
        """Return the lines that say why it did not pass."""
        lines = [self.detail, f"Expected: {self.expected} ({self.source})"]
        if self.outcome == "failed":
            lines.append(f"Usual cause: {self.usual_cause}")
        if self.messages:
            lines += ["Messages:", *(f"  {each}" for each in self.messages)]
        return lines


class Certification(BaseModel):
    """A certification is one run of the checklist for one session, finished or not."""

    id: int
    session: str
    protocol: str
    notice: str = NOTICE
    running: bool = True
    passed: bool = Field(False, description="Only once every step has")
    prompt: Prompt | None = Field(None, description="What the client should do now")
    steps: list[StepResult]
    left_out: dict[str, str] = Field(
        {}, description="Its protocol's steps that do not apply, and why"
    )

    def count(self, outcome: Outcome) -> int:
        return sum(step.outcome == outcome for step in self.steps)

    def summary(self) -> str:
        counts = f"{self.count('passed')} passed, {self.count('failed')} failed"
        return f"{self.session}: {counts}, {self.count('not_exercised')} not exercised"

    def end(self, why: str) -> None:
        """The steps that have no outcome yet were not exercised."""
        for step in self.steps:
            if step.outcome in ("waiting", "running"):
                step.outcome, step.detail = "not_exercised", why
        self.running, self.prompt = False, None
        self.passed = self.count("passed") == len(self.steps)

    def __str__(self) -> str:
        lines = [self.summary()]
        for step in self.steps:
            if step.outcome in ("failed", "not_exercised"):
                lines += [f"{step.name}: {step.verdict()}", *(f"  {x}" for x in step.explanation())]
        return "\n".join(lines)
