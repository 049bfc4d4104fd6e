"""A property of all solutions as data."""

from __future__ import annotations

from ecoepi.analysis.qualitative.result import (
    Bound,
    Extinction,
    Finding,
    Invariance,
    Lyapunov,
    Persistence,
    Planar,
    WeightedTotal,
)
from ecoepi.model.arithmetic import add, substitute
from ecoepi.model.expr import TRUE
from ecoepi.present.data import constant, pick
from ecoepi.present.kinds import Data, Record


def record(finding: Finding) -> Record:
    evidence, target = finding.counterexample, finding.target
    return {
        **pick(finding, "property verdict free cause"),
        "condition": None if finding.condition == TRUE else finding.condition,
        **({"point": pick(target, "name present state")} if target else {}),
        "proof": _proof(finding),
        "counterexample": evidence
        and {
            **pick(evidence, "cause parameters start"),
            "state": evidence.other.state if evidence.other else None,
        },
    }


def _total(total: WeightedTotal) -> Record:
    decay = total.decay
    return {
        "quantity": total.quantity,
        "bound": substitute(decay.bound, {decay.name: decay.rate}) if decay else total.ceiling,
        "value": constant(decay.value) if decay else None,
    }


def _proof(finding: Finding) -> Record | None:
    match proof := finding.proof:
        case Invariance():
            return {"method": "invariance", **pick(proof, "regularity region")}
        case Bound():
            return {"method": "totals", "totals": map(_total, proof.totals)}
        case Lyapunov():
            return {"method": "lyapunov", "function": proof.function, "derivative": add(*proof.terms)}
        case Extinction():
            return {"method": "extinction", **pick(proof, "function derivative")}
        case Planar():
            return {"method": "plane", "multiplier": proof.dulac and proof.dulac.multiplier}
        case Persistence():
            return {"method": "invasion", "weights": proof.weights}
        case Finding():
            return {"method": "global-stability"}
    return None


DATA = Data(record, sheet=None, eco=None, streams={})
