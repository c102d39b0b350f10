-- Triggers keep the closure, so it agrees with the parent column whoever writes that column.
-- They take the access lock (tenants/changes.py): shared to add a leaf, exclusive to reshape.

-- A connection keeps this function's plans, which may have been made for one row and a tiny table.
-- So it has no join to get wrong: each step up is one probe of the primary key.
CREATE FUNCTION tenantry_tree_grown() RETURNS trigger LANGUAGE plpgsql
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

CREATE TRIGGER tenantry_tree_grown AFTER INSERT ON tenants_tenant
REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION tenantry_tree_grown();

CREATE FUNCTION tenantry_tree_reshaped() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF NEW.uuid <> OLD.uuid OR NEW.type <> OLD.type THEN
        RAISE 'A tenant keeps its UUID and its type.'
        USING ERRCODE = 'check_violation', CONSTRAINT = 'tenant_keeps_its_type';
    END IF;
    PERFORM pg_advisory_xact_lock(7310589519413408377);

    IF NEW.status <> OLD.status THEN
        UPDATE tenants_closure SET descendant_status = NEW.status WHERE descendant_id = NEW.uuid;
    END IF;
    IF NEW.parent_id IS NOT DISTINCT FROM OLD.parent_id AND NEW.self_managed = OLD.self_managed THEN
        RETURN NULL;
    END IF;

    IF EXISTS (SELECT FROM tenants_closure WHERE ancestor_id = NEW.uuid AND descendant_id = NEW.parent_id) THEN
        RAISE 'A tenant cannot lie below itself.'
        USING ERRCODE = 'check_violation', CONSTRAINT = 'tenant_tree_has_no_cycle';
    END IF;
    IF EXISTS (SELECT FROM tenants_tenant WHERE uuid = NEW.parent_id AND type = 'bridge') THEN
        RAISE 'A bridge has no children.'
        USING ERRCODE = 'check_violation', CONSTRAINT = 'bridge_has_no_children';
    END IF;

    -- Only the paths that enter the subtree from above change.
    DELETE FROM tenants_closure c USING tenants_closure above, tenants_closure below
    WHERE above.descendant_id = NEW.uuid AND above.depth > 0 AND below.ancestor_id = NEW.uuid
      AND c.ancestor_id = above.ancestor_id AND c.descendant_id = below.descendant_id;
    INSERT INTO tenants_closure (ancestor_id, descendant_id, depth, barrier, descendant_status)
    SELECT above.ancestor_id, below.descendant_id, above.depth + 1 + below.depth,
           above.barrier | NEW.self_managed::int | below.barrier, below.descendant_status
    FROM tenants_closure above, tenants_closure below
    WHERE above.descendant_id = NEW.parent_id AND below.ancestor_id = NEW.uuid;
    RETURN NULL;
END $$;

CREATE TRIGGER tenantry_tree_reshaped AFTER UPDATE ON tenants_tenant FOR EACH ROW
WHEN ((OLD.uuid, OLD.type, OLD.parent_id, OLD.self_managed, OLD.status)
      IS DISTINCT FROM (NEW.uuid, NEW.type, NEW.parent_id, NEW.self_managed, NEW.status))
EXECUTE FUNCTION tenantry_tree_reshaped();

CREATE FUNCTION tenantry_tree_pruned() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF OLD.parent_id IS NULL THEN
        RAISE 'The system tenant cannot be deleted.'
        USING ERRCODE = 'check_violation', CONSTRAINT = 'system_tenant_is_fixed';
    END IF;
    DELETE FROM tenants_closure WHERE descendant_id = OLD.uuid;
    RETURN NULL;
END $$;

CREATE TRIGGER tenantry_tree_pruned AFTER DELETE ON tenants_tenant FOR EACH ROW
EXECUTE FUNCTION tenantry_tree_pruned();

-- The tree's triggers wait for a lock and then read the closure. At REPEATABLE READ they would
-- read it as it was before they waited.
CREATE FUNCTION tenantry_tree_needs_fresh_reads() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF current_setting('transaction_isolation') = 'repeatable read' THEN
        RAISE 'The tenant tree cannot be changed at REPEATABLE READ.'
        USING ERRCODE = 'invalid_transaction_state', HINT = 'Use READ COMMITTED, the default.';
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER tenantry_tree_needs_fresh_reads
BEFORE INSERT OR UPDATE OF parent_id, self_managed, status ON tenants_tenant
FOR EACH STATEMENT EXECUTE FUNCTION tenantry_tree_needs_fresh_reads();
