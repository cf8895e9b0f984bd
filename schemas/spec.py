"""The rules of a job's spec that concern several options at once, and its schema."""

from collections.abc import Mapping
from typing import Any

from marshmallow import ValidationError, post_load, pre_load, validates_schema

from entirematch.contract.options.design import DesignSpec
from entirematch.contract.options.plan import MOST_OUTCOMES, OUTCOME_ROLES, PlanSpec
from entirematch.contract.options.spec import CaliperSpec, DistanceSpec, PropensitySpec, Spec
from entirematch.contract.options.survival import endpoints_in
from entirematch.contract.wording import listed
from entirematch.matching.designs.table import DESIGNS, conflicts, with_defaults
from entirematch.schemas.fields import Options, unbox
from entirematch.schemas.options import defaults_of, options_schema, rules_of
from entirematch.studies import table as kinds


@rules_of(PropensitySpec)
class _PropensityRules(Options):
    @validates_schema(skip_on_field_errors=False)
    def refuse_both(self, propensity: dict[str, Any], **kwargs: Any) -> None:
        for key in ("covariates", "model"):
            if propensity.get("column") and propensity.get(key):
                raise ValidationError(
                    "No score is fitted when `propensity.column` supplies one. Give either "
                    f"that or `propensity.{key}`.",
                    key,
                )


@rules_of(CaliperSpec)
class _CaliperRules(Options):
    @validates_schema(pass_original=True)
    def require_width(self, caliper: dict[str, Any], given: Any, **kwargs: Any) -> None:
        if caliper["units"] == "score" and unbox(given.get("width")) in (None, {}):
            raise ValidationError(
                "A caliper in the score's own units has no default. Give one, such as 0.05.",
                "width",
            )


@rules_of(DistanceSpec)
class _DistanceRules(Options):
    @post_load
    def fill_caliper(self, distance: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
        usual = None if distance["metric"] == "supplied" else defaults_of(CaliperSpec)
        return {"caliper": usual} | distance


@rules_of(DesignSpec)
class _DesignRules(Options):
    @validates_schema(skip_on_field_errors=False)
    def refuse_meaningless(self, design: dict[str, Any], **kwargs: Any) -> None:
        if "method" in design and (faults := dict(conflicts(design))):
            raise ValidationError({key: [message] for key, message in faults.items()})

    @post_load
    def fill_defaults(self, design: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
        return with_defaults(design)


@rules_of(PlanSpec)
class _PlanRules(Options):
    @validates_schema
    def require_outcomes(self, plan: dict[str, Any], **kwargs: Any) -> None:
        count = sum(len(plan[role]) for role in OUTCOME_ROLES)
        if not count and plan["subgroups"]:
            raise ValidationError("Subgroups need an outcome. Name at least one.", "primary")
        if not count and plan["estimator"]:
            raise ValidationError("An estimator needs an outcome. Name at least one.", "primary")
        if not count and plan["survival"]:
            raise ValidationError("The time to the event is an outcome. Name it here.", "primary")
        if count > MOST_OUTCOMES:
            raise ValidationError(f"A plan has at most {MOST_OUTCOMES} outcomes in all.", "primary")
        planned = [name.casefold() for role in OUTCOME_ROLES for name in plan[role]]
        for endpoint in endpoints_in(plan):
            time = endpoint["time"]
            if count != 1 if time is None else time.casefold() not in planned:
                message = "Say here which of the planned outcomes is the time."
                raise ValidationError({"survival": {"time": [message]}})

    @post_load
    def drop_if_empty(self, plan: dict[str, Any], **kwargs: Any) -> dict[str, Any] | None:
        planned = [name for role in OUTCOME_ROLES for name in plan[role]]
        for endpoint in endpoints_in(plan):
            endpoint["time"] = endpoint["time"] or planned[0]
        return plan if planned else None


@rules_of(Spec)
class _SpecRules(Options):
    @pre_load
    def fill_from_panel(self, spec: Any, **kwargs: Any) -> Any:
        """A panel's start serves as the treatment, and its history as the covariates."""
        panel = spec.get("panel") if isinstance(spec, Mapping) else None
        if not isinstance(panel, Mapping):
            return spec
        history = panel.get("history")
        implied = {
            "treatment": panel.get("start"),
            "covariates": list(history) if isinstance(history, Mapping) else None,
        }
        return {
            **spec,
            **{key: each for key, each in implied.items() if each and not spec.get(key)},
        }

    @validates_schema(skip_on_field_errors=False)
    def refuse_beside_the_kind(self, spec: dict[str, Any], **kwargs: Any) -> None:
        faults: dict[str, Any] = {}
        for path, message in kinds.conflicts(spec):
            section, _, key = path.rpartition(".")
            holder = faults.setdefault(section, {}) if section else faults
            holder[key] = [message]
        if faults:
            raise ValidationError(faults)

    @validates_schema(skip_on_field_errors=False, pass_original=True)
    def refuse_unserved(self, spec: dict[str, Any], sent: Any, **kwargs: Any) -> None:
        design = spec.get("design") or {}
        estimand = spec.get("estimand", "att")
        faults: dict[str, Any] = {}
        if "method" in design and estimand not in DESIGNS[design["method"]].estimands:
            others = [f"`{name}`" for name, each in DESIGNS.items() if estimand in each.estimands]
            faults["estimand"] = [
                f"Method `{design['method']}` chooses controls for the treated, so it serves only "
                f"`att`. For `{estimand}`, use method {listed(others, last='or')}, which keeps "
                "both groups."
            ]
        if design.get("match_clusters") and "cluster" in spec and not spec["cluster"]:
            faults["cluster"] = ["`design.match_clusters` needs the column of clusters. Name it."]
        sent_design = sent.get("design") if isinstance(sent, Mapping) else None
        if (
            spec.get("cluster")
            and isinstance(sent_design, Mapping)
            and sent_design.get("match_clusters") == {}
        ):
            # R writes null so, and others mean the defaults by it.
            faults["design"] = {"match_clusters": ["`{}` could mean either. Give true, or null."]}
        if faults:
            raise ValidationError(faults)


_OF_KINDS = [options_schema(kind.options) for kind in kinds.KINDS if kind.options]
SpecSchema: Any = type("SpecSchema", (options_schema(Spec), *_OF_KINDS), {})
