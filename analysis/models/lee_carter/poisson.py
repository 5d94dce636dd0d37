"""Lee–Carter by maximum likelihood."""

from __future__ import annotations

from analysis.core.arrays import Ints
from analysis.models.gapc.problem import Structure
from analysis.models.gapc.specification import LinkedModel


class PoissonLeeCarter(LinkedModel):
    name = "lc-poisson"
    family = "lee-carter"
    title = "Poisson Lee–Carter"
    formula = r"\log m_{x,t} = \alpha_x + \beta_x \kappa_t"
    description = (
        "One index κ drives mortality at all ages, each responding by its own β [@lee1992]. "
        "The parameters maximise the likelihood of the deaths, so cells count by their "
        "information and zeros need no treatment [@brouhns2002; @kan2012, sec. 2.3]. "
        "The β sum to one, and the κ to zero unless α is pinned to the last year."
    )
    can_pin = True

    def structure(self, ages: Ints) -> Structure:
        return Structure(link=self.link, clip=self.clip, pinned=self.jump_off == "pinned")
