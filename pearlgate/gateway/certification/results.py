from pydantic import Field

from pearlgate.gateway.runs.results import Run

NOTICE = "This is pearlgate's own checklist. It is not Pearl's certification."


class Certification(Run):
    """A certification is one run of the checklist for one session, finished or not."""

    command = "certify"
    route = "/certifications"

    session: str
    protocol: str
    notice: str = NOTICE
    left_out: dict[str, str] = Field(
        {}, description="Its protocol's steps that do not apply, and why"
    )

    def key(self) -> str:
        return self.session

    def subject(self) -> str:
        return self.session

    def notes(self) -> list[str]:
        left_out = (f"Left out: {name}, since {why}." for name, why in self.left_out.items())
        return [self.notice, *left_out]

    def opening(self) -> list[str]:
        notice, *left_out = self.notes()
        return [f"Certifying {self.session}. {notice}", *left_out]
