-- An event is never changed, and is removed only by the purge of its deleted tenant.
CREATE FUNCTION tenantry_keep_event() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP = 'DELETE' AND current_setting('app.purging', true) = OLD.tenant_id::text
       AND EXISTS (SELECT FROM tenants_tenant WHERE uuid = OLD.tenant_id AND status = 'deleted') THEN
        RETURN OLD;
    END IF;
    RAISE 'The event log is append-only.'
    USING ERRCODE = 'check_violation', CONSTRAINT = 'events_are_append_only';
END $$;

CREATE TRIGGER tenantry_keep_event BEFORE UPDATE OR DELETE ON tenants_event
FOR EACH ROW EXECUTE FUNCTION tenantry_keep_event();
