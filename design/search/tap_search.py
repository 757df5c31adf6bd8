"""Choosing integer taps that meet a peak error with the fewest adders.

Taps are fixed one at a time, and those still free move to make up for each choice (Babai's nearest plane). A beam
keeps, for each count of adders so far, the choices with the smallest error.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..circuit.netlists.adder_graph import Adder, adder_graph, odd_part
from ..circuit.netlists.graph_wiring import graph_bits, wired_graph
from ..filters.linear_algebra import inv, upper_triangle
from ..filters.linear_errors import LinearErrors
from ..filters.tap_grid import Complexes, Floats, Integers, TapGrid, join_parts
from ..filters.ties import Ties, expansion
from .kinds import matrix_style
from .tap_prices import GrowingGraph, tap_prices

# A band narrower than half the sample rate leaves about a fifth of the taps almost free, and those fixed first get
# that freedom. Each strategy says who: (least freedom worth taking, power of the freedom, power of the tap's size).
STRATEGIES = ((4, 1, 0), (30, -1, 0), (30, 0, -1))

_CHOICES = np.arange(-24, 25)
# A limit on work: the prices, above the cheapest, at which the beam keeps a choice.
_PRICE_LEVELS = 8
# For one filter, and for several: their shared graphs make the beam's prices rougher.
_FINALISTS = (12, 48)
# The rms error that the taps may add, as a share of the peak error to spare. The next is tried when one fails.
_BUDGETS = (1.2, 0.7, 0.35)
# The search may add this share to a filter's noise gain: 0.04 dB.
_NOISE_SHARE = 0.01
_USUAL_GUARD_BITS = 5


@dataclass(frozen=True)
class _Lattice:
    """One filter's unknowns in the order that they are fixed, in integer units.

    Moving unknown i by one adds ``stiffness[i]`` of rms error, moves all the unknowns by ``follow[i]``, and moves
    the errors by ``error_steps[i]``. ``places`` index the real parts, then the imaginary parts. Ties make an
    unknown stand for ``uses[i]`` taps: ``spread @ unknowns`` is the unknown ones of those parts.
    """

    places: Integers
    spread: Integers
    uses: Integers
    start: Floats
    errors: Complexes
    stiffness: Floats
    follow: Floats
    error_steps: Complexes


@dataclass(frozen=True)
class TapSearch:
    """A search for taps of at most ``limit``, in units of 2^-fraction_bits, whose error is at most ``peak``."""

    grid: TapGrid
    ideal: Complexes
    peak: float
    fraction_bits: int
    limit: int
    shift_add: bool
    beam_width: int
    strategy: tuple[int, int, int] = STRATEGIES[0]
    ties: Ties = ()

    def run(self) -> Integers | None:
        """[filter, tap, part], or ``None`` if nothing was found."""
        owners = graph_owners(self.grid)
        taps = np.zeros((*self.ideal.shape, 2), dtype=np.int64)
        graphs = [GrowingGraph.empty()] * (int(owners.max()) + 1)
        for index in range(len(taps)):
            if not (finalists := self._finalists(index, owners[index], graphs)):
                return None
            trials = np.repeat(taps[None], len(finalists), axis=0)
            trials[:, index] = finalists
            # The beam's prices are estimates. Real graphs are slow, so they only judge the last filter.
            judged = self.shift_add and index == len(taps) - 1 and taps.size < 2000
            taps = (
                min(trials, key=lambda trial: count_bits(self.grid, trial, self.fraction_bits)) if judged else trials[0]
            )
            for owner, (real, imaginary) in zip(owners[index], taps[index].tolist(), strict=True):
                graphs[owner] = graphs[owner].with_tap(real).with_tap(imaginary)
        return taps

    def _finalists(self, index: int, owners: Integers, graphs: list[GrowingGraph]) -> list[Integers]:
        row = self.ideal[index]
        fine = LinearErrors.of(self.grid, index, 48, whole=True)
        spare = self.peak - np.max(np.abs(fine.errors(row)))
        if spare <= 0:
            return []
        flat = np.rint(np.concatenate([row.real, row.imag]) * 2.0**self.fraction_bits).astype(np.int64)
        real = self.grid.parts == 1
        if real and np.count_nonzero(row) == 1:
            return [flat.reshape(2, -1).T]
        fit = LinearErrors.of(self.grid, index, 8, whole=not real and np.count_nonzero(row.real) != 1)
        lattice = self._lattice(fit, row, spare, expansion(self.ties, index, fit.unknown_parts, len(row)))
        loudest = (1 + _NOISE_SHARE) * np.sum(np.abs(row) ** 2)
        start = len(row) * fit.unknown_parts[0]
        finalists: list[Integers] = []
        for share in _BUDGETS:
            for chosen in self._beam(lattice, owners[lattice.places % len(row)], graphs, share * spare):
                flat[start : start + len(lattice.spread)] = lattice.spread @ chosen
                parts = flat.reshape(2, -1).T.copy()
                values = join_parts(parts, self.fraction_bits)
                if np.sum(np.abs(values) ** 2) <= loudest and np.max(np.abs(fine.errors(values))) <= self.peak:
                    finalists.append(parts)
                if len(finalists) == _FINALISTS[len(self.ideal) > 1]:
                    break
            if finalists:
                break
        return finalists

    def _lattice(self, fit: LinearErrors, row: Complexes, spare: float, spread: Floats) -> _Lattice:
        matrix, scale = fit.with_real_unknowns() @ spread, 2.0**self.fraction_bits
        leaders, uses = np.argmax(spread, axis=0), np.count_nonzero(spread, axis=0)
        start = np.concatenate([(row.real, row.imag)[part] for part in fit.unknown_parts])[leaders]
        # The ridge makes a move that uses all the spare noise gain cost as much as all the spare error.
        ridge = spare / math.sqrt(_NOISE_SHARE * np.sum(np.abs(row) ** 2))
        stacked = np.vstack(
            [np.vstack([matrix.real, matrix.imag]) / math.sqrt(len(matrix)), ridge * np.diag(np.sqrt(uses))]
        )
        order = self._fixing_order(upper_triangle(stacked), np.abs(start) + 1 / scale)
        lower = upper_triangle(stacked[:, order[::-1]])[::-1, ::-1]
        follow = inv(lower / np.diag(lower)[:, None])
        return _Lattice(
            places=leaders[order] + len(row) * fit.unknown_parts[0],
            spread=spread[:, order].astype(np.int64),
            uses=uses[order],
            start=start[order] * scale,
            errors=fit.errors(fit.unknowns(row)),
            stiffness=np.abs(np.diag(lower)) / scale,
            follow=follow.T,
            error_steps=(matrix[:, order] @ follow).T / scale,
        )

    def _fixing_order(self, upper: Floats, sizes: Floats) -> Integers:
        """The strategy's picks, then small taps before large ones, which can then be built from them."""
        least, freedom_power, size_power = self.strategy
        spread = inv(upper)
        picks: list[int] = []
        while np.max(freedom := np.sum(spread**2, axis=1)) >= least:
            merit = np.maximum(freedom, least) ** freedom_power * sizes**size_power
            picks.append(int(np.argmax(np.where(freedom >= least, merit, -1))))
            direction = spread[picks[-1]] / math.sqrt(freedom[picks[-1]])
            spread -= np.outer(spread @ direction, direction)
        return np.array(picks + [place for place in np.argsort(sizes, kind="stable") if place not in picks])

    def _beam(self, lattice: _Lattice, owners: Integers, graphs: list[GrowingGraph], budget: float) -> Integers:
        """Complete sets of unknowns that meet the peak on the fit's grid, cheapest first."""
        count = len(lattice.start)
        taps, errors = lattice.start[None], (lattice.errors[None] / self.peak).astype(np.complex64)
        spent, prices, held = np.zeros(1), np.zeros(1, dtype=np.int64), [graphs]
        for step, (stiffness, owner) in enumerate(zip(lattice.stiffness, owners, strict=True)):
            reach = budget * min(1, 2.5 / math.sqrt(count)) / stiffness
            spacing = 1 << min(max(math.ceil(math.log2(reach / _CHOICES[-1])), 0), 40)
            choices = (np.rint(taps[:, step, None] / spacing).astype(np.int64) + _CHOICES) * spacing
            choices = np.clip(choices, -self.limit, self.limit)
            moves = choices - taps[:, step, None]
            total = spent[:, None] + (stiffness * moves) ** 2
            own_graphs = [own[owner] for own in held] if self.shift_add else None
            price = prices[:, None] + tap_prices(choices, own_graphs, int(lattice.uses[step]))

            # The budget is released step by step, or early choices would spend it all.
            allowed = budget**2 * min(1, 1.15 * (step + 3) / count)
            parents, picks = np.nonzero(total <= max(allowed, total.min()))
            keep = _best_of_each_price(price[parents, picks], total[parents, picks], 3 * self.beam_width)
            parents, picks = parents[keep], picks[keep]
            moved = moves[parents, picks, None]
            change = (lattice.error_steps[step] / self.peak).astype(np.complex64)
            errors = errors[parents] + moved.astype(np.float32) * change
            # A high power of the error ranks by the peaks, without the plain maximum's ties.
            squares = np.minimum(errors.real**2 + errors.imag**2, 1e3)
            peakiness = np.sum(np.square(np.square(squares)), axis=1)
            keep = _best_of_each_price(price[parents, picks], peakiness, self.beam_width)
            parents, picks, errors = parents[keep], picks[keep], errors[keep]

            taps = taps[parents] + moved[keep] * lattice.follow[step]
            spent, prices = total[parents, picks], price[parents, picks]
            if self.shift_add:
                held = [list(held[parent]) for parent in parents]
                for own, tap in zip(held, choices[parents, picks].tolist(), strict=True):
                    own[owner] = own[owner].with_tap(tap)
        return np.rint(taps[np.max(np.abs(errors), axis=1) <= 1]).astype(np.int64)


def _best_of_each_price(prices: Integers, scores: Floats, count: int) -> Integers:
    order = np.lexsort((scores, prices))
    ranked = prices[order]
    rank = np.arange(len(order)) - np.searchsorted(ranked, ranked)
    return order[(rank < count) & (ranked < ranked[0] + _PRICE_LEVELS)]


def graph_owners(grid: TapGrid) -> Integers:
    """Taps with the same owner share an adder graph, which is one input slot's or one row's: [filter, tap]."""
    spec = grid.spec
    if matrix_style(spec).by_rows:
        return np.repeat(np.arange(spec.filter_count)[:, None], grid.order + 1, axis=1)
    newest = grid.parity + spec.stride * np.arange(spec.filter_count)
    period = spec.adc.lanes if spec.frame_words > 1 else spec.stride * spec.filter_count
    return (newest[:, None] - np.arange(grid.order + 1)) % period


def graph_adders(grid: TapGrid, taps: Integers) -> int:
    """The adders that make the products, for one set of filters."""
    owners = graph_owners(grid)
    return sum(len(adder_graph(taps[owners == owner].ravel().tolist())) for owner in np.unique(owners))


def count_adders(grid: TapGrid, taps: Integers) -> int:
    """Those, and the adders that sum the products."""
    return graph_adders(grid, taps) + int(np.sum(np.maximum(np.count_nonzero(taps, axis=1) - 1, 0)))


def negated_products(grid: TapGrid, taps: Integers) -> tuple[tuple[int, int, int], ...]:
    """The (filter, tap, part) whose constant its input's graph makes negative."""
    owners = graph_owners(grid)
    made = {owner: {adder.value for adder in graph} for owner, graph in _wired_graphs(owners, taps).items()}
    return tuple(
        (index, age, part)
        for index, age, part in np.argwhere(taps).tolist()
        if -odd_part(int(taps[index, age, part]))[0] in made[owners[index, age]]
    )


def count_bits(grid: TapGrid, taps: Integers, fraction_bits: int) -> float:
    """About the bits of all those adders."""
    graphs, sample_bits = _wired_graphs(graph_owners(grid), taps).values(), grid.spec.adc.bits
    products = sample_bits + _USUAL_GUARD_BITS + np.log2(np.abs(taps[taps != 0])) - fraction_bits
    return sum(graph_bits(graph, sample_bits + 1) for graph in graphs) + float(np.sum(np.maximum(products + 3, 4)))


def _wired_graphs(owners: Integers, taps: Integers) -> dict[int, tuple[Adder, ...]]:
    return {
        owner: wired_graph(taps[owners == owner].ravel().tolist(), negatives=True)
        for owner in np.unique(owners).tolist()
    }
