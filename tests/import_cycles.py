"""A contract for `lint-imports`: no module may import itself, however indirectly or lazily."""

import networkx as nx
from importlinter import Contract, ContractCheck, output


class NoCycles(Contract):
    def check(self, graph, verbose):
        imports = nx.DiGraph(
            (module, imported)
            for module in graph.modules
            for imported in graph.find_modules_directly_imported_by(module)
        )
        knots = [each for each in nx.strongly_connected_components(imports) if len(each) > 1]
        cycles = [nx.find_cycle(imports.subgraph(knot)) for knot in knots]
        return ContractCheck(kept=not cycles, metadata={"cycles": cycles})

    def render_broken_contract(self, check):
        for cycle in check.metadata["cycles"]:
            output.print_error(" -> ".join([cycle[0][0], *(imported for _, imported in cycle)]))
