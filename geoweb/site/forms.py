from typing import Any

from django import forms

from computations.errors import InputError


def cleaned(form: forms.BaseForm) -> dict[str, Any]:
    """For a form that has no page of its own on which to show its errors."""
    if not form.is_valid():
        faults = (
            f"{form[name].label if name in form.fields else 'The form'}: {errors[0]}"
            for name, errors in form.errors.items()
        )
        raise InputError(" ".join(faults))
    return form.cleaned_data


def ids(values: list[str]) -> list[int]:
    return [int(value) for value in values if value.isascii() and value.isdigit() and len(value) < 18]
