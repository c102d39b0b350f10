-- An event is never changed, and is removed only by the purge of its deleted tenant.
CREATE OR REPLACE FUNCTION tenantry_keep_event() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP = 'DELETE' AND current_setting('app.purging', true) = OLD.tenant_id::text
       AND EXISTS (SELECT FROM tenants_tenant WHERE uuid = OLD.tenant_id AND status = 'deleted') THEN
        RETURN OLD;
    END IF;
    RAISE 'The event log is append-only.'
    USING ERRCODE = 'check_violation', CONSTRAINT = 'events_are_append_only';
END $$;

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
