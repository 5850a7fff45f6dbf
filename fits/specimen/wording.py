"""What a user must be told of a fit."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from fits.constants import torr
from fits.messages import Code, Message, plain
from fits.models.declarations import Diagnosis, Obstacle
from fits.models.insulation import DEFAULT_COLD, DEFAULT_WARM
from fits.models.powder import coarse_warning
from fits.specimen.estimates import SpecimenFit
from fits.specimen.terms import GAS_MISFIT, GAS_MODEL, GAUGE

_MOSTLY_GAS = 0.5  # of the heat
_LARGEST_CONTACT = 0.3  # α: several times that of the lightest powder of eq. 11
_BELOW_FLOOR = (
    "k_eff in vacuum, {k_eff:.3g} mW/m/K, is below the radiation floor of {floor:.3g} mW/m/K, so "
    "the data give only an upper limit on α. "
)


class OfFit(Code):
    # Why there is no value, or a doubtful one.
    UNIT_SLIP = (
        "k_eff is about {factor:.0f} times {side} what such a powder conducts.",
        "Check the units: mW/m/K and W/m/K differ by 1000.",
    )
    NO_VACUUM = (
        "No points in vacuum: the lowest pressure is {lowest:.3g} Pa, where gas carries the heat, "
        "so the data cannot determine {name}.",
        "Measure below {limit:.3g} Pa ({torr:.2g} torr), and best at a hundredth of that.",
    )
    ONE_TEMPERATURE = (
        "α and extinction cannot be told apart: contact and radiation are both flat in pressure, "
        "and the points in vacuum have only one pair of boundary temperatures.",
        "Measure at a second warm temperature, or do not vary extinction.",
    )
    ONLY_VACUUM = (
        "α and solid_conductivity cannot be told apart: points in vacuum determine only the "
        "product α·k_s.",
        "Add points in gas, or do not vary solid_conductivity.",
    )
    NEAR_FLOOR = _BELOW_FLOOR + "The limit rests on the assumed extinction."
    BELOW_FLOOR = _BELOW_FLOOR + (
        "The assumed extinction, {extinction:g} m²/kg, is too low for this powder, so the limit "
        "lets contact carry all the heat."
    )
    AT_FLOOR = (
        "Within its uncertainty, k_eff cannot be told from the radiation floor and the gas alone, "
        "so the data give only an upper limit on α."
    )
    UNDETERMINED = (
        "The data cannot determine {name}: its 95 % interval runs to the end of its range or spans "
        "over two decades{outcome}."
    )
    UNFINISHED = (
        "The search stopped before it reached the best fit, so do not rely on these values.",
        "Vary fewer parameters, and check the points.",
    )
    MOSTLY_GAS = (
        "Gas carries {share:.0f%} of the heat even at the lowest pressure, so {name} rests on the "
        "model of the gas.",
        "Add a point in higher vacuum.",
    )
    LARGE_CONTACT = "α is too large for a contact.", "Check k_s, the units and the parasitic heat."

    # How the points were weighed.
    ASSUMED_ERRORS = (
        "With {number:count point}, no uncertainty and no scatter to take one from, {u:g%} of "
        "k_eff is assumed.",
        "Add a column u_k_eff.",
    )
    BORROWED_ERRORS = (
        "The largest stated uncertainty, {u:.3g%}, was given to {number:count point} with none."
    )
    UNTESTED = "There are only as many points as parameters, so nothing tests the model."
    SCATTER_USED = (
        "The points state no uncertainties, so their scatter about the fit, {u:.2g%}, is used. It "
        "cannot show an error that they share."
    )
    MISFIT = (
        "The model misfits the points: χ² = {chi_square:.4g} for {freedom} degrees of "
        "freedom{outcome}."
    )
    MISFIT_IN_GAS = (
        "The misfit lies in the gas part, so each point's error was widened by {share:.3g%} of "
        "that part, and the points in vacuum decide the fit."
    )
    TERM_REFUTED = (
        "The term '{name}' is off by {pull:.1f} times its declared uncertainty, which was widened "
        "to match."
    )
    GAS_FACTOR = (
        "The gas conducts {factor:.3g} times what the model says. That is put down to the model, "
        "but an error of that size in every k_eff looks the same, and u does not cover it.",
        "Check the flowmeter's reference and gain, and the dimensions.",
    )
    LIKE_PORES = (
        "The misfit is like that of a wrong pore size.",
        "Check the units of pressure and size, then try {use[vary='pore_size']}.",
    )

    # Of its runs.
    CONTRADICTION = (
        "The run {run} contradicts {others}: at {pressure:.3g} Pa, k_eff of {higher} is at least "
        "{excess:.{decimals}f%} above that of {lower}, which their uncertainties do not allow."
    )
    NOT_ONE_SPECIMEN = (
        "These runs cannot all be of one specimen, so the fit gives no value.",
        "Keep only this specimen's runs in its points, or name each run's specimen in the column "
        "specimen.",
    )
    RUNS_APART = (
        "The points do not say which runs share a calibration, and they do not fit a common one, "
        "so each run was given its own.",
        "To say which do, add a column calibration.",
    )
    UNNAMED_RUNS = (
        "The points name no specimen, and are of {number} runs: {runs}.",
        "Check that all are of this one.",
    )
    DOUBTFUL_WINDOW = "The manual point{run} at {pressure:.3g} Pa is used, but: {reason}."

    # Of its inputs.
    TOTAL_IS_OWN = (
        "u_k_eff is smaller than its u_shared_* terms, so it is taken for each point's own "
        "uncertainty.",
        "Head that column u_k_eff_own.",
    )
    ASSUMED_WALLS = "Assumed {walls} for points that give none.", "Set them in the specimen file."
    UNCALIBRATED = (
        "The points carry no calibration uncertainty of the boil-off, so u leaves it out and is "
        "too small to publish.",
        "Give that channel an 'uncertainty' in the rig file, and reduce again.",
    )
    DERIVED = (
        "The specimen is labelled derived, so this result is too.",
        "For measured points of a bundled specimen, write a specimen file that names it under "
        "'reference'.",
    )


def fit_messages(fit: SpecimenFit) -> tuple[Message, ...]:
    """With the likeliest cause of trouble first."""
    if not fit.is_of_one_specimen:  # all else would describe a mixture
        return (*_contradictions(fit), OfFit.NOT_ONE_SPECIMEN(), *fit.points.messages)
    return (
        *_unit_slips(fit.diagnosis),
        *_contradictions(fit),
        *_missing_values(fit),
        *_doubtful_values(fit),
        *_weights(fit),
        *_runs(fit),
        *plain(fit.specimen.model.ready_to_fit()[1]),
        *fit.points.messages,
        *_inputs(fit),
        *plain(fit.model.warnings(fit.at)),
    )


def _unit_slips(diagnosis: Diagnosis) -> list[Message]:
    if diagnosis.slipped_size:
        return plain([coarse_warning(diagnosis.slipped_size)])
    if ratio := diagnosis.slipped_ratio:
        return [
            OfFit.UNIT_SLIP(factor=max(ratio, 1 / ratio), side="above" if ratio > 1 else "below")
        ]
    return []


def _obstacle(obstacle: Obstacle, fit: SpecimenFit) -> Message:
    match obstacle.kind:
        case "no vacuum":
            name, limit = obstacle.names[0], fit.specimen.model.vacuum_limit
            name = "α" if name == "alpha" else f"the {name.replace('_', ' ')}"
            lowest = fit.points.pressure.min()
            return OfFit.NO_VACUUM(lowest=lowest, name=name, limit=limit, torr=limit / torr)
        case "one temperature":
            return OfFit.ONE_TEMPERATURE()
        case "only vacuum":
            return OfFit.ONLY_VACUUM()
        case "below floor":
            code = OfFit.NEAR_FLOOR if obstacle.within_errors else OfFit.BELOW_FLOOR
            k_eff, floor = obstacle.k_eff * 1e3, obstacle.floor * 1e3
            return code(k_eff=k_eff, floor=floor, extinction=obstacle.extinction)


def _missing_values(fit: SpecimenFit) -> Iterator[Message]:
    if obstacle := fit.diagnosis.obstacle:
        yield _obstacle(obstacle, fit)
    for name, estimate in fit.parameters.items():
        if estimate.value is not None or (obstacle and name in obstacle.names):
            continue
        if list(fit.parameters) == ["alpha"] and estimate.upper_limit:
            yield OfFit.AT_FLOOR()
        else:
            known = estimate.upper_limit or estimate.lower_limit
            yield OfFit.UNDETERMINED(
                name=name, outcome=", so only a limit is given" if known else ""
            )


def _doubtful_values(fit: SpecimenFit) -> Iterator[Message]:
    # Where the data give no value, the search may wander, and that does no harm.
    if not fit.result.success and any(each.value is not None for each in fit.parameters.values()):
        yield OfFit.UNFINISHED()
    name, first = next(iter(fit.parameters.items()))
    if first.value is None:
        return
    if (share := fit.model.gas_share(fit.at).min()) > _MOSTLY_GAS:
        yield OfFit.MOSTLY_GAS(share=share, name=name)
    if name == "alpha" and first.value > _LARGEST_CONTACT:
        yield OfFit.LARGE_CONTACT()


def _weights(fit: SpecimenFit) -> Iterator[Message]:
    unstated = np.isnan(fit.points.u_own)
    if unstated.all() and not fit.degrees_of_freedom:
        yield OfFit.ASSUMED_ERRORS(number=len(fit.sigma), u=fit.sigma[0])
        return
    if unstated.any() and not unstated.all():
        yield OfFit.BORROWED_ERRORS(number=int(unstated.sum()), u=fit.sigma.max())
    if not fit.degrees_of_freedom:
        yield OfFit.UNTESTED()
    if unstated.all():
        yield OfFit.SCATTER_USED(u=fit.sigma[0])
    elif fit.misfit:
        times = f" {fit.widening:.3g} times" if (fit.widening or 1) > 1 else ""
        outcome = f", so their errors were widened{times}" if fit.gas_error or times else ""
        yield OfFit.MISFIT(
            chi_square=fit.chi_square, freedom=fit.degrees_of_freedom, outcome=outcome
        )
    if unstated.all() or fit.misfit:
        yield from _causes(fit)


def _causes(fit: SpecimenFit) -> Iterator[Message]:
    """Where a misfit lies, and what to try."""
    if fit.gas_error:
        yield OfFit.MISFIT_IN_GAS(share=fit.gas_error)
    refuted = {name: pull for name, pull in fit.pulls.items() if pull.width > 1}
    for name, pull in refuted.items():
        if pull.kind not in (GAS_MODEL, GAS_MISFIT):
            yield OfFit.TERM_REFUTED(name=name, pull=abs(pull.applied))
    if fit.misfit and fit.gas_factor and not fit.gas_error:
        yield OfFit.GAS_FACTOR(factor=fit.gas_factor)
    like_pores = fit.gas_error or any(pull.kind == GAUGE for pull in refuted.values())
    untried = "pore_size" in fit.model.fittable and "pore_size" not in fit.parameters
    if like_pores and untried and not _unit_slips(fit.diagnosis):
        yield OfFit.LIKE_PORES()


def _contradictions(fit: SpecimenFit) -> Iterator[Message]:
    """One for each run that is at odds, starting with the one that contradicts most."""
    left = list(fit.contradictions)
    while left:
        (run, _), *_ = Counter(name for each in left for name in each[:2]).most_common()
        its = [each for each in left if run in each[:2]]
        others, excess = (
            sorted({name for each in its for name in each[:2]} - {run}),
            its[0].ratio - 1,
        )
        yield OfFit.CONTRADICTION(
            run=run, others=others, excess=excess, decimals=int(excess <= 0.1), **its[0]._asdict()
        )
        left = [each for each in left if each not in its]


def _runs(fit: SpecimenFit) -> Iterator[Message]:
    points = fit.points
    runs = sorted(set(points.source) - {""})
    if fit.runs_apart:
        yield OfFit.RUNS_APART()
    doubtful = fit.misfit or (fit.gas_error and fit.chi_square is None)
    if doubtful and len(runs) > 1 and not points.named and not fit.contradictions:
        yield OfFit.UNNAMED_RUNS(number=len(runs), runs=runs)
    for row in np.flatnonzero((points.status == "manual") & (points.reason != "")):
        run, reason = points.source[row], points.reason[row].rstrip(".")
        yield OfFit.DOUBTFUL_WINDOW(
            run=run and f" of {run}", pressure=points.pressure[row], reason=reason
        )


def _inputs(fit: SpecimenFit) -> Iterator[Message]:
    if fit.points.total_is_own:
        yield OfFit.TOTAL_IS_OWN()
    if assumed := fit.points.assumed_boundaries:
        defaults = {"warm": DEFAULT_WARM, "cold": DEFAULT_COLD}
        yield OfFit.ASSUMED_WALLS(
            walls=" and ".join(f"{wall} = {defaults[wall]:g} K" for wall in assumed)
        )
    if fit.points.uncalibrated:
        yield OfFit.UNCALIBRATED()
    if fit.specimen.provenance == "derived":
        yield OfFit.DERIVED()
