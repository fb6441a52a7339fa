"""The rules whose beams do not depend on the powers: a guide for each user, MRT and MRC."""

from abc import abstractmethod

import numpy as np

from pinchfig.model.access.base import NO_CHANNEL, gains
from pinchfig.model.access.coupling import Coupling, LinearAccess
from pinchfig.model.arrays import Complex, Floats, squared


class FixedBeams(LinearAccess):
    """A rule under which user j's signal reaches user k with a fixed gain a_kj."""

    @abstractmethod
    def beam_gains(self, H: Complex) -> Floats:
        """a_kj, as (..., k, j)."""

    def sinr(self, H: Complex, p: Floats) -> Floats:
        """p_k a_kk / (1 + Σ p_j a_kj)."""
        gain = self.beam_gains(H)
        interference = np.einsum("...kj,...j->...k", gain * (1 - np.eye(gain.shape[-1])), p)
        return np.asarray(p * np.einsum("...kk->...k", gain) / (1 + interference))

    def coupling(self, H: Complex, p: Floats) -> Coupling:
        heard = np.moveaxis(self.beam_gains(H) * p[:, None], 0, -1)
        cross = np.ascontiguousarray(heard * (1 - np.eye(len(heard)))[..., None])
        return Coupling(np.einsum("kkd->kd", heard), cross, np.ones(heard.shape[1:]))

    def lone_gains(self, H: Complex) -> Floats:
        return np.asarray(np.einsum("dkk->dk", self.beam_gains(H)))

    def least_powers(self, H: Complex, target: Floats) -> Floats:
        """The solution of a linear system (Foschini and Miljanic, IEEE TVT 42, 1993)."""
        return self.coupling(H, np.ones(target.shape)).scales_for(target.T).T


class Direct(FixedBeams):
    """Guide k carries user k's signal, as in arXiv 2503.08554."""

    def beam_gains(self, H: Complex) -> Floats:
        """|h_kj|²."""
        return squared(H)

    def unmet_need(self, users: int, guides: int) -> str | None:
        return "a guide for each user; set `guides: users`" if users != guides else None


class Mrt(FixedBeams):
    """Maximum-ratio transmission (Tse and Viswanath, Fundamentals of Wireless Communication)."""

    def beam_gains(self, H: Complex) -> Floats:
        """|⟨h_k, h_j⟩|² / ‖h_j‖². A user with no channel has no beam."""
        beams = H / np.sqrt(np.maximum(gains(H), NO_CHANNEL))[..., None]
        return squared(np.einsum("...kg,...jg->...kj", H, beams.conj()))


class Mrc(Mrt):
    """Maximum-ratio combining, which is the uplink with the beams of `Mrt`."""

    def beam_gains(self, H: Complex) -> Floats:
        """|⟨h_k, h_j⟩|² / ‖h_k‖²."""
        return super().beam_gains(H).swapaxes(-1, -2)
