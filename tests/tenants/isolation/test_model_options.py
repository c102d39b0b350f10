"""Django's model options on tenant-owned models, through the ORM, forms and DRF's serializers."""

from uuid import UUID

import pytest
from django.forms import modelform_factory
from rest_framework import generics, serializers
from rest_framework.test import APIRequestFactory

from tenants.api import TenantScopedViewSet
from tenants.api.base.references import narrow
from tenants.isolation import NoTenantScope, WrongTenant, subtree_scope, unscoped

from .companies import refused


def serializer_for(model, fields, **options):
    meta = type("Meta", (), {"model": model, "fields": list(fields), **options})
    return type("Plain", (serializers.ModelSerializer,), {"Meta": meta})


def in_form(model, data, instance=None):
    return modelform_factory(model, fields=list(data))(data, instance=instance)


def in_serializer(model, data, instance=None):
    return serializer_for(model, data)(instance, data=data)


both_ways = pytest.mark.parametrize("bind", [in_form, in_serializer])


def saved(bound):
    assert bound.is_valid(), bound.errors
    return bound.save()


def test_bulk_create_fills_the_tenant_of_a_composite_key(shop):
    def create():
        return shop.Ticket.objects.bulk_create([shop.Ticket(number=1), shop.Ticket(number=2)])

    for scope in (shop.a, shop.b):
        with scope:
            keys = [(scope.tenant_uuid, 1), (scope.tenant_uuid, 2)]
            assert [ticket.pk for ticket in create()] == keys
            assert sorted(shop.Ticket.objects.in_bulk()) == keys
    refused(NoTenantScope, create)
    refused(WrongTenant, unscoped(reason="a test")(create))


@both_ways
@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("Ticket", {"number": 1}),
        ("Shelf", {"code": "main"}),
        ("ShelfProxy", {"code": "main"}),
        ("Freezer", {"code": "main"}),
        ("Bin", {"code": "main"}),
        ("Book", {"title": "news", "day": "2026-02-01"}),
        ("Preferences", {"colour": "red"}),
    ],
)
def test_a_repeat_is_invalid_within_a_tenant_and_only_there(shop, bind, name, data):
    model = getattr(shop, name)
    for scope in (shop.a, shop.b):
        with scope:
            row = saved(bind(model, data))
            assert not bind(model, data).is_valid()
            saved(bind(model, data, row))
            assert model.objects.count() == 1


@both_ways
def test_a_changed_composite_key_cannot_overwrite_another_row(shop, bind):
    def renumbered(number):
        return bind(shop.Ticket, {"number": number}, shop.Ticket.objects.get(number=2))

    shop.b(shop.Ticket.objects.create)(number=3)
    with shop.a:
        shop.Ticket.objects.bulk_create([shop.Ticket(number=1), shop.Ticket(number=2)])
        assert not (repeat := renumbered(1)).is_valid()
        assert "Ticket with this Number already exists." in str(repeat.errors)
        assert renumbered(3).is_valid()


@both_ways
@pytest.mark.parametrize("repeat", [{"host": "one"}, {"alias": "FIRST"}, {"key": UUID(int=1)}])
def test_a_value_declared_unique_across_tenants_is_validated_across_them(shop, bind, repeat):
    fresh = {"host": "two", "alias": "second"}
    shop.b(shop.Site.objects.create)(host="one", alias="first", key=UUID(int=1))
    with shop.a:
        assert not bind(shop.Site, fresh | repeat).is_valid()
        saved(bind(shop.Site, fresh, saved(bind(shop.Site, fresh))))


def test_a_plain_drf_view_answers_a_repeat_with_400(shop):
    view = generics.CreateAPIView.as_view(
        serializer_class=serializer_for(shop.Shelf, ["code"]),
        authentication_classes=[],
        permission_classes=[],
        throttle_classes=[],
    )

    def post():
        return view(APIRequestFactory().post("/", {"code": "main"}, format="json"))

    assert [scope(post)().status_code for scope in (shop.a, shop.b)] == [201, 201]
    again = shop.a(post)()
    assert (again.status_code, again.data) == (
        400,
        {"code": ["Shelf with this Code already exists."]},
    )


def test_a_serializer_follows_conditions_generated_fields_and_partial_updates(shop):
    brands = serializer_for(shop.Brand, ["name", "retired"])
    with shop.a:
        assert saved(brands(data={"name": "Acme"})).rank == 7
        assert not brands(data={"name": "ACME"}).is_valid()
        assert not brands(data=[{"name": "ACME"}], many=True).is_valid()
        old = saved(brands(data={"name": "ACME", "retired": True}))
        assert not brands(old, data={"retired": False}, partial=True).is_valid()
        assert brands(old, data={"name": "acme"}, partial=True).is_valid()


def test_a_serializer_that_may_mean_an_existing_row_is_left_to_its_own_code(shop):
    shelves, data = serializer_for(shop.Shelf, ["code"]), {"code": "main"}
    nesting = type("Nesting", (serializers.Serializer,), {"shelf": shelves()})
    with shop.a:
        shelf = shop.Shelf.objects.create(**data)
        assert not shelves(data=data).is_valid()
        assert nesting(data={"shelf": data}).is_valid()
        assert serializer_for(shop.Shelf, ["code"], validators=[])(data=data).is_valid()
        writable = {"id": {"read_only": False}}
        by_id = serializer_for(shop.Shelf, ["id"], extra_kwargs=writable)
        assert by_id(data={"id": shelf.pk}).is_valid()
    assert shelves(data=data).is_valid()  # with no scope, the tenant is not known yet


@pytest.mark.parametrize("many", [False, True], ids=["one", "many"])
def test_a_create_of_the_projects_own_may_update_and_is_refused_if_it_inserts(shop, many):
    def save(create):
        own = type("Own", (serializer_for(shop.Shelf, ["code", "note"]),), {"create": create})
        data = {"code": "main", "note": "new"}
        return saved(own(data=[data] if many else data, many=many))

    shelves = shop.Shelf.objects
    with shop.a:
        shelves.create(code="main", note="old")
        with pytest.raises(serializers.ValidationError, match="Code already exists"):
            save(lambda self, values: shelves.create(**values))
        assert shelves.get().note == "old"
        save(lambda self, values: shelves.update_or_create(values, code=values["code"])[0])
        assert shelves.get().note == "new"


def test_a_create_of_the_projects_own_cannot_overwrite_by_a_composite_key(shop):
    own = type("Own", (serializer_for(shop.Ticket, ["number"]),), {"create": lambda *_: None})
    with shop.a:
        shop.Ticket.objects.create(number=1)
        assert [own(data={"number": number}).is_valid() for number in (1, 2)] == [False, True]


def test_a_condition_on_a_field_that_the_serializer_lacks_is_judged_when_saving(shop):
    def brand():
        bound = in_serializer(shop.Brand, {"name": "Acme"})
        assert bound.is_valid()
        return bound

    with shop.a:
        brand().save()
        with pytest.raises(serializers.ValidationError, match="code='unique'"):
            brand().save()
        brand().save(retired=True)
        assert shop.Brand.objects.count() == 2


def test_a_serializer_may_turn_its_input_into_a_row(shop):
    def find(self, data):
        return shop.Shelf.objects.get(**data)

    own = type("Own", (serializer_for(shop.Shelf, ["code"]),), {"to_internal_value": find})
    with shop.a:
        shop.Shelf.objects.create(code="main")
        assert own(data={"code": "main"}).is_valid()


@pytest.mark.parametrize("action", ["create", "an_action_of_its_own"])
def test_a_viewset_reports_a_repeat_under_a_condition_as_one(shop, action):
    def validate(name):
        view = TenantScopedViewSet(queryset=shop.Brand.objects.all(), action=action)
        brands = serializer_for(shop.Brand, ["name", "retired"])
        bound = brands(data={"name": name}, context={"view": view})
        bound.is_valid(raise_exception=True)
        if action == "create":
            view._validate_constraints(bound)

    with shop.a:
        shop.Brand.objects.create(name="Acme")
        validate("Globex")
        with pytest.raises(serializers.ValidationError, match="code='unique'"):
            validate("ACME")


def test_a_viewset_s_change_ignores_a_composite_key_and_so_makes_no_row(shop):
    with shop.a:
        ticket = shop.Ticket.objects.create(number=1)
        bound = in_serializer(shop.Ticket, {"number": 2, "title": "new"}, ticket)
        narrow(bound, None, ticket)
        saved(bound)
        assert list(shop.Ticket.objects.values_list("number", "title")) == [(1, "new")]


@pytest.mark.parametrize("name", ["Shelf", "ShelfProxy", "Freezer", "Bin"])
def test_in_bulk_takes_a_field_that_is_unique_within_the_tenant(shop, name):
    rows = getattr(shop, name).objects
    shop.b(rows.create)(code="x")
    with shop.a:
        x, y = rows.create(code="x"), rows.create(code="y")
        assert rows.in_bulk(["x", "z"], field_name="code") == {"x": x}
        assert rows.in_bulk(field_name="code") == {"x": x, "y": y}
    with subtree_scope(shop.a.tenant_uuid), pytest.raises(ValueError, match="unique field"):
        rows.in_bulk(field_name="code")


def test_upserts_find_only_their_own_tenants_row(shop):
    tickets = shop.Ticket.objects
    shop.b(tickets.bulk_create)(shop.Ticket(number=n, title="b") for n in (1, 2, 3))
    with shop.a:
        for title in ("first", "second"):
            tickets.bulk_create(
                [shop.Ticket(number=1, title=title)],
                update_conflicts=True,
                unique_fields=["tenant", "number"],
                update_fields=["title"],
            )
            tickets.update_or_create(number=2, defaults={"title": title})
            tickets.get_or_create(number=3, defaults={"title": title})
        assert [t.title for t in tickets.order_by("number")] == ["second", "second", "first"]
    with shop.b:
        assert [ticket.title for ticket in tickets.all()] == ["b"] * 3


def test_an_order_and_a_generic_relation_stay_in_their_tenant(shop):
    books = {}
    for scope in (shop.a, shop.b):
        with scope:
            books[scope] = shop.Book.objects.create(title="first")
            assert books[scope]._order == 0
            books[scope].remarks.create()
    with shop.a:
        assert [r.about for r in shop.Remark.objects.prefetch_related("about")] == [books[shop.a]]
        books[shop.a].delete()
    assert [scope(shop.Remark.objects.count)() for scope in (shop.a, shop.b)] == [0, 1]
