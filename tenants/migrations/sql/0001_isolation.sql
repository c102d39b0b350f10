-- The setting app.tenant_uuid holds the scope:
--   '' or unset                      no rows
--   '<uuid>'                         one tenant
--   '<uuid>/<barriers>/<statuses>'   read the subtree, write its root
--   '*'                              every tenant

CREATE FUNCTION tenantry_tenant() RETURNS uuid LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE scope text := current_setting('app.tenant_uuid', true);
BEGIN
    RETURN CASE WHEN length(scope) >= 36 THEN left(scope, 36)::uuid END;
END $$;

-- The range of tenants that may be read: one value for one tenant, which keeps the index in use.
CREATE FUNCTION tenantry_bound(widest uuid) RETURNS uuid LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE scope text := current_setting('app.tenant_uuid', true);
BEGIN
    IF length(scope) = 36 THEN
        RETURN scope::uuid;
    ELSIF length(scope) > 36 OR scope = '*' THEN
        RETURN widest;
    ELSIF current_setting('application_name') = 'pg_dump' THEN
        RAISE 'With no scope, this dump would hold no tenant''s rows.'
        USING HINT = 'Set PGOPTIONS=''-c app.tenant_uuid=*'' for pg_dump.';
    END IF;
    RETURN NULL;
END $$;

-- Not parallel: each worker would collect the whole subtree for itself.
CREATE FUNCTION tenantry_subtree() RETURNS SETOF uuid
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED AS $$
DECLARE part text[] := string_to_array(current_setting('app.tenant_uuid', true), '/');
BEGIN
    RETURN QUERY SELECT * FROM tenantry_reach(part[1]::uuid, part[2], string_to_array(part[3], ','));
END $$;

CREATE FUNCTION tenantry_reach(root uuid, barriers text, statuses text[]) RETURNS SETOF uuid
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    IF barriers IN ('all', 'none') THEN
        RETURN QUERY SELECT c.descendant_id FROM tenants_closure c
        WHERE c.ancestor_id = root AND c.descendant_status = ANY (statuses)
          AND (c.barrier & 1 = 0 OR barriers = 'none');
    ELSIF barriers IN ('audit', 'bridges') THEN
        RETURN QUERY SELECT c.descendant_id FROM tenants_closure c
        WHERE c.ancestor_id = root AND c.descendant_status = ANY (statuses)
          AND (c.barrier & 1 = 0 OR NOT EXISTS (
              SELECT FROM tenants_closure path JOIN tenants_tenant t ON t.uuid = path.ancestor_id
              WHERE path.descendant_id = c.descendant_id AND path.depth < c.depth
                AND (t.type = 'bridge' OR (barriers = 'audit' AND t.self_managed
                                           AND NOT t.audit_visible_to_ancestors))));
    END IF;
END $$;

CREATE FUNCTION tenantry_columns(tbl regclass, numbers smallint[]) RETURNS name[]
LANGUAGE sql STABLE AS $$
    SELECT array_agg(a.attname ORDER BY n.position)
    FROM unnest(numbers) WITH ORDINALITY n(number, position)
    LEFT JOIN pg_attribute a ON a.attrelid = tbl AND a.attnum = n.number
$$;

-- Makes an index on (tenant_id, columns) unless the table has one that serves.
CREATE FUNCTION tenantry_index(tbl regclass, columns name[], is_key boolean) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE wanted name[] := ARRAY['tenant_id']::name[] || array_remove(columns, 'tenant_id');
BEGIN
    IF NOT EXISTS (
        SELECT FROM pg_index i, tenantry_columns(tbl, i.indkey::smallint[]) present
        WHERE i.indrelid = tbl AND i.indpred IS NULL AND i.indisvalid AND CASE
            WHEN is_key THEN i.indisunique AND i.indimmediate AND present = wanted
            ELSE present[1:cardinality(wanted)] = wanted END
    ) THEN
        EXECUTE format('CREATE %s INDEX ON %s (%s)', CASE WHEN is_key THEN 'UNIQUE' END, tbl,
                       (SELECT string_agg(quote_ident(c), ', ') FROM unnest(wanted) c));
    END IF;
END $$;

CREATE FUNCTION tenantry_guard(tbl regclass) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    low constant text := $q$tenantry_bound('00000000-0000-0000-0000-000000000000')$q$;
    high constant text := $q$tenantry_bound('ffffffff-ffff-ffff-ffff-ffffffffffff')$q$;
    readable constant text := format(
        $q$tenant_id BETWEEN (SELECT %s) AND (SELECT %s)
           AND ((SELECT length(current_setting('app.tenant_uuid', true)) <= 36)
                OR tenant_id IN (SELECT tenantry_subtree()))$q$, low, high);
    writable constant text := format(
        $q$tenant_id BETWEEN (SELECT coalesce(tenantry_tenant(), %s))
                         AND (SELECT coalesce(tenantry_tenant(), %s))$q$, low, high);
    command text;
BEGIN
    EXECUTE format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY', tbl);
    FOREACH command IN ARRAY ARRAY['select', 'insert', 'update', 'delete'] LOOP
        EXECUTE format('DROP POLICY IF EXISTS tenantry_%s ON %s', command, tbl);
        EXECUTE format('CREATE POLICY tenantry_%1$s ON %2$s FOR %1$s %3$s (%4$s)', command, tbl,
                       CASE command WHEN 'insert' THEN 'WITH CHECK' ELSE 'USING' END,
                       CASE command WHEN 'select' THEN readable ELSE writable END);
    END LOOP;
    PERFORM tenantry_index(tbl, tenantry_columns(tbl, conkey), true)
    FROM pg_constraint WHERE conrelid = tbl AND contype = 'p';
END $$;

CREATE FUNCTION tenantry_is_guarded(tbl oid) RETURNS boolean LANGUAGE sql STABLE AS $$
    SELECT c.relrowsecurity AND c.relforcerowsecurity AND (
        SELECT array_agg(CASE WHEN 0 = ANY (ARRAY[
            strpos(pg_get_expr(polqual, tbl), 'tenantry_bound('),
            strpos(pg_get_expr(polwithcheck, tbl), 'tenantry_bound(')
        ]) THEN 'rewritten' ELSE polname END ORDER BY polname) FROM pg_policy
        WHERE polrelid = tbl AND polpermissive
    ) IS NOT DISTINCT FROM '{tenantry_delete,tenantry_insert,tenantry_select,tenantry_update}'
    FROM pg_class c WHERE c.oid = tbl
$$;

-- Foreign-key checks ignore policies, so a reference must carry the tenant to stay inside it.
CREATE FUNCTION tenantry_link(child regclass, col name, parent regclass, target name) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE scope text := current_setting('app.tenant_uuid', true);
BEGIN
    IF EXISTS (
        SELECT FROM pg_constraint WHERE contype = 'f' AND conrelid = child AND confrelid = parent
        AND tenantry_columns(child, conkey) = ARRAY['tenant_id', col]::name[]
    ) THEN
        RETURN;
    END IF;
    PERFORM tenantry_index(parent, ARRAY[target], true);
    PERFORM tenantry_index(child, ARRAY[col], false);
    -- The first validation of a key, unlike its later checks, sees only the rows in scope.
    PERFORM set_config('app.tenant_uuid', '*', true);
    EXECUTE format('ALTER TABLE %s ADD FOREIGN KEY (tenant_id, %I) REFERENCES %s (tenant_id, %I) '
                   'DEFERRABLE INITIALLY DEFERRED', child, col, parent, target);
    PERFORM set_config('app.tenant_uuid', coalesce(scope, ''), true);
    -- For the rest of this migration, which could not alter a table that has checks pending.
    EXECUTE (SELECT format('SET CONSTRAINTS %s.%I IMMEDIATE', connamespace::regnamespace, conname)
             FROM pg_constraint WHERE conrelid = child AND confrelid = parent
             AND tenantry_columns(child, conkey) = ARRAY['tenant_id', col]::name[]);
END $$;

-- Drops the keys that tenantry_link made and that use this column, at either end.
CREATE FUNCTION tenantry_unlink(tbl regclass, col name) RETURNS void LANGUAGE plpgsql AS $$
DECLARE link record;
BEGIN
    FOR link IN
        SELECT conrelid::regclass AS child, connamespace::regnamespace AS space, conname FROM pg_constraint
        WHERE contype = 'f' AND cardinality(conkey) = 2 AND conparentid = 0
          AND (tenantry_columns(conrelid, conkey))[1] = 'tenant_id'
          AND ((conrelid = tbl AND col = ANY (tenantry_columns(tbl, conkey)))
               OR (confrelid = tbl AND col = ANY (tenantry_columns(tbl, confkey))))
    LOOP
        EXECUTE format('SET CONSTRAINTS %s.%I IMMEDIATE', link.space, link.conname);
        EXECUTE format('ALTER TABLE %s DROP CONSTRAINT %I', link.child, link.conname);
    END LOOP;
END $$;

-- With no tenant in scope, a row of such a table takes the tenant of a row that it refers to.
CREATE FUNCTION tenantry_copy_tenant() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE link record;
BEGIN
    FOR link IN
        SELECT confrelid::regclass AS parent, tenantry_columns(conrelid, conkey) AS here,
               tenantry_columns(confrelid, confkey) AS there
        FROM pg_constraint WHERE conrelid = TG_RELID AND contype = 'f'
          AND confrelid IN (SELECT polrelid FROM pg_policy WHERE polname = 'tenantry_select')
    LOOP
        EXECUTE format('SELECT tenant_id FROM %s WHERE %I = ($1).%I', link.parent,
                       link.there[cardinality(link.there)], link.here[cardinality(link.here)])
        INTO NEW.tenant_id USING NEW;
        EXIT WHEN NEW.tenant_id IS NOT NULL;
    END LOOP;
    RETURN NEW;
END $$;

-- Gives a tenant column to a table whose model has none: a join table or a multi-table child.
CREATE FUNCTION tenantry_inherit(child regclass, col name, parent regclass, target name)
RETURNS void LANGUAGE plpgsql AS $$
DECLARE filled bigint;
BEGIN
    IF EXISTS (SELECT FROM pg_trigger WHERE tgrelid = child AND tgname = 'tenantry_inherit') THEN
        RETURN;
    END IF;
    EXECUTE format('ALTER TABLE %s ADD COLUMN tenant_id uuid', child);
    EXECUTE format('UPDATE %s c SET tenant_id = p.tenant_id FROM %s p WHERE p.%I = c.%I',
                   child, parent, target, col);
    GET DIAGNOSTICS filled = ROW_COUNT;
    IF filled > 0 THEN
        SET CONSTRAINTS ALL IMMEDIATE;  -- a table with checks pending cannot be altered
    END IF;
    EXECUTE format('ALTER TABLE %s ALTER tenant_id SET NOT NULL, '
                   'ALTER tenant_id SET DEFAULT tenantry_tenant()', child);
    EXECUTE format('CREATE TRIGGER tenantry_inherit BEFORE INSERT ON %s FOR EACH ROW '
                   'WHEN (NEW.tenant_id IS NULL) EXECUTE FUNCTION tenantry_copy_tenant()', child);
END $$;

CREATE FUNCTION tenantry_unguard(tbl regclass, inherited boolean) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE command text;
BEGIN
    PERFORM tenantry_unlink(tbl, 'tenant_id');
    FOREACH command IN ARRAY ARRAY['select', 'insert', 'update', 'delete'] LOOP
        EXECUTE format('DROP POLICY IF EXISTS tenantry_%s ON %s', command, tbl);
    END LOOP;
    EXECUTE format('ALTER TABLE %s NO FORCE ROW LEVEL SECURITY, DISABLE ROW LEVEL SECURITY', tbl);
    IF inherited THEN
        EXECUTE format('DROP TRIGGER IF EXISTS tenantry_inherit ON %s', tbl);
        EXECUTE format('ALTER TABLE %s DROP COLUMN IF EXISTS tenant_id', tbl);
    END IF;
END $$;
