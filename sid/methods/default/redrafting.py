"""The changes that a walk over an assignment tries. Each touches a few neighbouring hosts."""

from __future__ import annotations

from itertools import islice
from random import Random

from sid.methods.default import tuning
from sid.methods.default.hosts import Asking, Hosts
from sid.methods.default.layout import OUT, Draft, Layout
from sid.methods.default.prices import Prices


class Redrafting:
    """Each change fills in a draft, and says whether that keeps the master's rows."""

    def __init__(self, hosts: Hosts, layout: Layout, prices: Prices, random: Random) -> None:
        self._hosts, self._layout, self._prices, self._random = hosts, layout, prices, random
        self._allowed = layout.assignment.allowed

    def any_change(self, draft: Draft) -> Asking[None]:
        kinds = self._hand_over, self._pass_on, self._rebuild
        if (yield from self._random.choices(kinds, tuning.CHANGE_ODDS)[0](draft)):
            yield from draft.finish()

    def refill(self, draft: Draft, items: list[int], tries: int) -> Asking[bool]:
        """Put each item on the best of a few hosts, and say whether all have found room."""
        for item in items:
            if not (hosts := self._likely_hosts(draft, item, tries)):
                return False
            yield from draft.place(item, hosts)
        return True

    def _hand_over(self, draft: Draft) -> Asking[bool]:
        """A group of close items goes to another host."""
        item, target = self._likely_move()
        source, loads = self._layout.where[item], self._layout.loads
        draft.move(group := self._group(item, self._few(tuning.HANDED_OVER), target), target)
        if len(group) == 1 and draft.keeps_rows:
            yield from draft.simulate()
            self._prices.note(item, source, draft.load_of(source), loads[source])
            self._prices.note(item, target, loads[target], draft.load_of(target))
        return draft.keeps_rows

    def _pass_on(self, draft: Draft) -> Asking[bool]:
        """A group goes to another host, which passes about as many of its own on, or back."""
        item, host = self._likely_move()
        layout, random, size = self._layout, self._random, self._few(tuning.PASSED_ON)
        source = layout.where[item]
        draft.move(group := self._group(item, size, host), host)
        while host != source:
            members, back = [j for j in layout.members[host] if j not in draft.moved], self._coin()
            some = random.sample(members, min(len(members), tuning.MEMBERS_SEEN))
            moves = [(j, source if back else self._others(j)[0]) for j in some]
            if not (moves := [move for move in moves if self._allowed[move]]):
                break
            item, host = min(moves, key=self._regret)
            size = len(group) + random.choice((-1, 0, 0, 1)) * (len(group) > 1)
            group = [j for j in self._group(item, size, host) if j not in draft.moved]
            draft.move(group, host)
            if self._coin() and draft.keeps_rows:
                break
        yield from ()
        return draft.keeps_rows

    def _rebuild(self, draft: Draft) -> Asking[bool]:
        """Close items are taken out, whatever their hosts, and put back one by one."""
        item, _ = self._likely_move()
        items = [item, *self._hosts.near(item)[: self._few(tuning.REBUILT)]]
        draft.move(items, OUT)
        self._random.shuffle(items)
        return (yield from self.refill(draft, items, tuning.HOSTS_TRIED)) and draft.keeps_rows

    def _likely_move(self) -> tuple[int, int]:
        """An item and another host: that of a close item, or one where it looks cheap."""
        random, layout, where = self._random, self._layout, self._layout.where
        pressed = random.choices(layout.members, self._prices.steepness.tolist())[0]
        items = pressed if pressed and random.random() < tuning.PRESSED else range(len(where))
        for _ in range(tuning.BORDER * self._coin()):
            close = self._hosts.near(item := random.choice(items))[: tuning.BORDER]
            others = [where[j] for j in close if where[j] != where[item]]
            if others and self._allowed[item, host := random.choice(others)]:
                return item, host
        moves = []
        for item in random.choices(items, k=tuning.MOVES_SEEN):
            others = self._others(item)
            moves.append((item, others[min(self._few(1), len(others)) - 1]))
        return min(moves, key=self._regret)

    def _likely_hosts(self, draft: Draft, item: int, count: int) -> list[int]:
        """Of those with room: the cheapest, those of the closest items, and the next cheapest."""
        cheapest, *rest = offers = self._prices.offers(item)
        close = map(draft.host_of, self._hosts.near(item)[: count - 1])
        hosts = dict.fromkeys([cheapest, *close, *rest])
        return list(islice((h for h in hosts if h in offers and draft.fits(item, h)), count))

    def _others(self, item: int) -> list[int]:
        """The hosts that an item could move to, cheapest first."""
        return [host for host in self._prices.offers(item) if host != self._layout.where[item]]

    def _regret(self, move: tuple[int, int]) -> float:
        """What moving an item to a host is expected to cost."""
        offers = self._prices.offers(move[0])
        return offers[move[1]] - offers[self._layout.where[move[0]]]

    def _group(self, item: int, size: int, target: int) -> list[int]:
        """The item and the closest others on its host."""
        where, near = self._layout.where, self._hosts.near(item) if self._hosts.landmarks else ()
        close = (j for j in near if where[j] == where[item] and self._allowed[j, target])
        return [item, *islice(close, size - 1)]

    def _few(self, scale: float) -> int:
        """At least one, and now and then many."""
        return 1 + int(self._random.expovariate(1 / scale))

    def _coin(self) -> bool:
        return self._random.random() < 0.5
