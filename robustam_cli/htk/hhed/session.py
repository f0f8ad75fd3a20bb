"""What HHEd holds while it runs a script."""

from dataclasses import dataclass, field

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.item_lists import ItemList
from robustam_cli.hmm.trees import Forest, Question, Tree
from robustam_cli.htk.call import Call
from robustam_cli.htk.hhed.item_selection import Names, Selection, select
from robustam_cli.htk.hhed.occupancy import Occupancy


class NoItems(Exception):
    """An item list fits nothing. As in HHEd, its command is passed over with a warning."""


@dataclass(eq=False)
class Session:
    call: Call
    model: HmmSet
    trace: int
    statistics: Occupancy | None = None
    min_occupancy: float | None = None
    questions: dict[str, Question] = field(default_factory=dict)
    trees: list[Tree] = field(default_factory=list)
    outputs: dict[str, str] = field(default_factory=dict)  # written only if every command succeeds
    _tied: tuple[int, int] = (0, 0)  # the states clustered so far, and their clusters
    _names: Names | None = None

    @property
    def names(self) -> Names:
        if self._names is None or self._names.logical is not self.model.logical:
            self._names = Names(self.model.logical)
        return self._names

    @property
    def occupancy(self) -> Array:
        if self.statistics is None:
            raise InputError("needs the states' occupancies. Load HERest's -s file first, with LS or RO.")
        return self.statistics.of(self.model)

    @property
    def forest(self) -> Forest:
        return Forest(tuple(self.questions.values()), tuple(self.trees))

    def select(self, items: ItemList) -> Selection:
        selection = select(self.model, items, self.names)
        if not len(selection.indices):
            raise NoItems
        return selection

    def count_tying(self, command: str, states: int, clusters: int) -> None:
        self._tied = self._tied[0] + states, self._tied[1] + clusters
        own, total = (f"{old}->{new} [{new / old:.1%}]" for old, new in ((states, clusters), self._tied))
        self.report(f" {command}: Stats {own}  {{ {total} total }}")

    def report(self, line: str) -> None:
        if self.trace:
            print(line)
