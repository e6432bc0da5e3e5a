"""Study files of the en-route models."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ingest.settings.sections import (
    LateralParameters,
    LawSettings,
    LongitudinalParameters,
    NotNegative,
    Probability,
    Section,
    VerticalParameters,
)


class Planned(Section):
    """E(s): the share of pairs planned at each separation."""

    minutes: Annotated[list[NotNegative], Field(min_length=1)]
    share: list[Probability]

    @model_validator(mode="after")
    def _a_distribution(self) -> Self:
        if len(self.minutes) != len(self.share):
            raise ValueError("minutes and share must have the same length")
        if abs(sum(self.share) - 1) > 0.001:
            raise ValueError(f"the shares add up to {sum(self.share):.4g}. Make them add up to 1")
        return self


class _Study(Section):
    name: str | None = None
    deviation: LawSettings | None = None
    vertical_error: LawSettings | None = None


class LateralStudy(_Study):
    model: Literal["lateral"]
    parameters: LateralParameters


class LongitudinalStudy(_Study):
    model: Literal["longitudinal"]
    parameters: LongitudinalParameters
    planned: Planned | None = None
    loss: LawSettings | None = None


class VerticalStudy(_Study):
    model: Literal["vertical"]
    parameters: VerticalParameters


Study = LateralStudy | LongitudinalStudy | VerticalStudy
MODELS: dict[str, type[Study]] = {
    "lateral": LateralStudy,
    "longitudinal": LongitudinalStudy,
    "vertical": VerticalStudy,
}
