-- A connection keeps this function's plans, which may have been made for one row and a tiny table.
-- So it has no join to get wrong: each step up is one probe of the primary key.
CREATE OR REPLACE FUNCTION tenantry_tree_grown() RETURNS trigger LANGUAGE plpgsql
SET enable_seqscan = off SET jit = off AS $$
DECLARE rooted bigint; under_bridge boolean;
BEGIN
    PERFORM pg_advisory_xact_lock_shared(7310589519413408377);
    -- The parent column, not the closure: parents and children may arrive in one statement.
    WITH RECURSIVE climb(descendant, status, ancestor, type, depth, barrier, next, next_barrier) AS (
        SELECT uuid, status, uuid, type, 0, 0, parent_id, self_managed::int FROM added
        UNION ALL
        SELECT c.descendant, c.status, t.uuid, t.type, c.depth + 1, c.next_barrier, t.parent_id,
               c.next_barrier | t.self_managed::int
        FROM climb c, LATERAL (
            SELECT uuid, type, parent_id, self_managed FROM tenants_tenant WHERE uuid = c.next OFFSET 0) t
    ) CYCLE ancestor SET looped USING path, written AS (
        INSERT INTO tenants_closure (ancestor_id, descendant_id, depth, barrier, descendant_status)
        SELECT ancestor, descendant, depth, barrier, status FROM climb WHERE NOT looped
    )
    SELECT count(*) FILTER (WHERE ancestor = '00000000-0000-4000-8000-000000000001'),
           bool_or(depth = 1 AND type = 'bridge')
    INTO rooted, under_bridge FROM climb WHERE NOT looped;

    IF rooted < (SELECT count(*) FROM added) THEN
        RAISE 'Every tenant must descend from the system tenant.'
        USING ERRCODE = 'check_violation', CONSTRAINT = 'tenant_tree_has_no_cycle';
    END IF;
    IF under_bridge THEN
        RAISE 'A bridge has no children.'
        USING ERRCODE = 'check_violation', CONSTRAINT = 'bridge_has_no_children';
    END IF;
    RETURN NULL;
END $$;
