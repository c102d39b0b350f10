from itertools import combinations

from hypothesis import given, settings
from hypothesis import strategies as st

from tenants.admin import Node, Related
from tenants.admin.base.relations_diagram import draw
from tenants.links import tenant_path
from tests.factories import TenantFactory

nodes = st.builds(Node, st.just("A"), beyond=st.lists(st.just(Node("B")), max_size=6))
groups = st.builds(
    Related,
    label=st.just("Group"),
    side=st.sampled_from(["above", "below", "left", "right"]),
    nodes=st.lists(nodes, min_size=1, max_size=6),
    total=st.sampled_from([0, 100_000]),
)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(groups, max_size=6))
def test_no_two_boxes_overlap(relations):
    for a, b in combinations(draw(Node("Centre"), relations).boxes, 2):
        apart = a.x + a.width <= b.x or b.x + b.width <= a.x
        assert apart or a.y + a.height <= b.y or b.y + b.height <= a.y


def tree_in_picture(caller, org):
    response = caller.signed_in().get(tenant_path(org.pk))
    (panel,) = [panel for panel in response.context["panels"] if "picture" in panel.context]
    boxes = panel.context["picture"].boxes
    return {box.name: box.node.url for box in boxes if box.kind.startswith("tree")}


def test_many_children_are_counted_and_only_what_the_viewer_may_open_is_linked(cast):
    for number in range(5):
        TenantFactory(name=f"Shop {number} {'W' * 50}", parent=cast.acme.tenant)
    shown = tree_in_picture(cast.acme.admin, cast.acme)
    assert len(shown) == 6
    assert "2 more" in shown
    assert max(map(len, shown)) < 20
    assert shown["Acme Labs"] == tenant_path(cast.labs.pk)
    assert shown["Reseller"] == ""
    from_above = tree_in_picture(cast.reseller.admin, cast.acme)
    assert from_above["Reseller"] == tenant_path(cast.reseller.pk)
    assert tree_in_picture(cast.acme.member, cast.acme) == {"Reseller": ""}
