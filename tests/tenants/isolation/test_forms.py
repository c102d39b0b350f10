"""Forms, filters and serializers that are declared once, at import, and used by every tenant."""

import django_filters
import pytest
from django import forms
from django.core.exceptions import ValidationError
from rest_framework import serializers

from tenants.models import Workspace
from tests.testapp.models import Customer, Order

CustomerForm = forms.modelform_factory(Customer, fields="__all__")
CustomerFormSet = forms.modelformset_factory(Customer, fields=["slug"])
OrderForm = forms.modelform_factory(Order, fields=["title", "customer", "labels"])


class OrderFilter(django_filters.FilterSet):
    class Meta:
        model = Order
        fields = ["customer", "labels"]


class OrderSerializer(serializers.ModelSerializer):
    class Meta:
        model = Order
        fields = ["title", "customer", "labels"]


def test_each_tenant_is_offered_only_its_own_choices(acme, globex):
    for company, own, other in ((acme, "acme", "globex"), (globex, "globex", "acme")):
        with company.scope:
            for shown in (
                OrderForm().as_div(),
                OrderFilter().form.as_div(),
                str([OrderSerializer().fields[name].choices for name in ("customer", "labels")]),
            ):
                assert shown.count(own) == 2
                assert other not in shown


@pytest.mark.parametrize("bind", [OrderForm, OrderFilter, OrderSerializer])
def test_a_foreign_id_reads_as_a_missing_one(acme, globex, bind):
    def errors(customer, label):
        bound = bind(data={"title": "new", "customer": customer, "labels": [label]})
        bound.is_valid()
        return {
            name: [text.replace(str(pk), "N") for text in bound.errors[name]]
            for name, pk in (("customer", customer), ("labels", label))
            if name in bound.errors
        }

    with acme.scope:
        assert errors(acme.customer.pk, acme.label.pk) == {}
        assert errors(globex.customer.pk, globex.label.pk) == errors(10**9, 10**9)
        assert errors(10**9, 10**9).keys() == {"customer", "labels"}


def test_a_value_is_unique_within_a_tenant_and_a_repeat_is_a_form_error(acme, globex):
    for company in (acme, globex):
        with company.scope:
            form = CustomerForm({"slug": "x", "tenant": acme.uuid})
            assert list(form.fields) == ["slug"]
            assert form.save().tenant_id == company.uuid
    with acme.scope:
        assert CustomerForm({"slug": "x"}).errors == {
            "__all__": ["Customer with this Slug already exists."]
        }
        assert CustomerForm({"slug": "acme"}, instance=acme.customer).is_valid()


def test_a_formset_finds_a_repeat_among_its_own_forms(acme):
    def formset(*slugs):
        data = {f"form-{n}-slug": slug for n, slug in enumerate(slugs)}
        return CustomerFormSet({"form-TOTAL_FORMS": 2, "form-INITIAL_FORMS": 0, **data})

    with acme.scope:
        assert formset("x", "y").is_valid()
        assert not formset("x", "x").is_valid()


def test_a_constraint_on_an_expression_is_validated_per_tenant(acme, globex):
    with acme.scope:
        Workspace.objects.create(name="Plans")
        with pytest.raises(ValidationError, match="workspace_name_is_unique"):
            Workspace(name="PLANS").validate_constraints(exclude={"tenant"})
    with globex.scope:
        Workspace(name="PLANS").full_clean()
