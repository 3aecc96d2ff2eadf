"""A Python function with Dakota's calling convention: one dictionary in, one out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from evprop.models.dakota.parameters import typed
from evprop.models.errors import Fault, Problems, Value, plural
from evprop.models.inputs import Floats, Inputs
from evprop.models.model import Job, Model, Outcome
from evprop.models.python.entry_point import EntryPoint
from evprop.models.python.guard import fault_from
from evprop.models.python.returned import numbers
from evprop.models.signature import Signature

if TYPE_CHECKING:
    from evprop.models.processes.children import Processes

_KINDS = {"continuous": "cv", "integer": "div", "integer set": "div", "string set": "dsv", "real set": "drv"}
_ARRAYS = {"cv": float, "div": int, "drv": float, "asv": int, "dvv": int}


class CallbackModel(Model):
    def __init__(
        self,
        inputs: Inputs,
        responses: Sequence[str],
        entry: EntryPoint,
        *,
        arrays: bool = False,
        components: Sequence[str] = (),
        metadata: Sequence[str] = (),
    ) -> None:
        super().__init__(inputs, responses)
        self._entry, self._arrays, self._components, self._metadata = entry, arrays, components, metadata
        problems = Problems()
        with problems.under("function"):
            entry.check_takes_one()
        problems.check()
        self.starts_programs = entry.starts_programs()

    def load(self) -> None:
        self._entry.load()

    def sign(self, signature: Signature) -> None:
        signature.settings["the order of the variables"] = [each.name for each in self.inputs.dakota_order]
        self._entry.sign(signature, "python.function")

    def evaluate(self, job: Job, processes: "Processes") -> Outcome:
        prefix = f"{job.number}:" if self.batch_size else ""
        points = zip(self.inputs.rows(job.points), job.ids, strict=True)
        requests = (self._request(values, f"{prefix}{i}", job.gradients) for values, i in points)
        results: list[Floats | Fault] = []
        with self._entry.scope.active():
            if self.batch_size:
                results = self._call_batch(list(requests), job.gradients)
            for request in () if self.batch_size else requests:
                try:
                    results.append(self._row(self._entry.load()(request), job.gradients))
                except BaseException as error:
                    results.append(fault_from(error))
                    break
        return replace(self.gather(job, results), opened=self._entry.scope.opened.take())

    def _call_batch(self, requests: list[dict[str, Any]], gradients: bool) -> list[Floats | Fault]:
        count = len(requests)
        try:
            answers = list(self._entry.load()(requests))
        except BaseException as error:
            raise fault_from(error) from None
        if len(answers) != count:
            raise Fault(f"the function returned {plural(len(answers), 'result')} for a batch of {count}")
        results: list[Floats | Fault] = []
        for answer in answers:
            try:
                results.append(self._row(answer, gradients))
            except Fault as fault:
                results.append(fault)
        return results

    def _request(self, values: Mapping[str, Value], eval_id: str, gradients: bool) -> dict[str, Any]:
        order = self.inputs.dakota_order
        request: dict[str, Any] = {
            "variables": len(order),
            "functions": len(self.responses),
            "metadata": len(self._metadata),
            "variable_labels": [each.name for each in order],
            "function_labels": list(self.responses),
            "metadata_labels": list(self._metadata),
            "asv": [3 if gradients else 1] * len(self.responses),
            "dvv": list(self.inputs.derivative_ids),
            "analysis_components": list(self._components),
            "eval_id": eval_id,
        }
        for kind in ("cv", "div", "dsv", "drv"):
            chosen = [each for each in order if _KINDS[each.domain] == kind]
            request[kind] = [typed(each, values[each.name]) for each in chosen]
            request[f"{kind}_labels"] = [each.name for each in chosen]
        if self._arrays:
            request |= {key: np.array(request[key], dtype=dtype) for key, dtype in _ARRAYS.items()}
        return request

    def _row(self, answer: Any, gradients: bool) -> Floats:
        shapes = {"fns": (len(self.responses), 1), "fnGrads": (len(self.responses), len(self.inputs.continuous))}
        parts = []
        for key in ("fns", "fnGrads")[: 1 + gradients]:
            if not isinstance(answer, Mapping) or key not in answer:
                raise Fault(f"the function should return a dictionary with '{key}'")
            part, shape = numbers(answer[key], key), shapes[key]
            if part.squeeze().shape != np.empty(shape).squeeze().shape:
                wanted = shape[:1] if key == "fns" else shape
                raise Fault(f"the function returned '{key}' with the shape {part.shape}, not {wanted}")
            parts.append(part.reshape(shape))
        return self.check_finite(self.dakota_row(np.hstack(parts), gradients))
