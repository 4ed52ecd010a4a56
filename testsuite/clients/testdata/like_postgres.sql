-- psql must print the same for this script whether the server is dealdb or PostgreSQL 15.
CREATE SCHEMA mart;
CREATE TABLE part (id int PRIMARY KEY, sku varchar(12) NOT NULL UNIQUE, gone int, price numeric(8,2) CHECK (price IS NOT NULL), stock bigint DEFAULT 0, tags text[], code char(3), added timestamptz(3));
ALTER TABLE part DROP COLUMN gone;
CREATE INDEX by_stock ON part (stock DESC, id);
CREATE TABLE mart."Daily Sales" ("Day" date, "order" int GENERATED ALWAYS AS IDENTITY, total float8, PRIMARY KEY ("order", "Day"));
CREATE VIEW cheap AS SELECT id, price * 2 AS doubled FROM part WHERE price < 5;
COMMENT ON TABLE part IS 'What we sell';
COMMENT ON COLUMN part.sku IS 'Stock keeping unit';
COMMENT ON SCHEMA mart IS 'Reports';
\dt
\dv
\di
\ds mart.*
\dt mart.*
\dn+ mart
\d part
\d+ part
\d mart."Daily Sales"
\d cheap
\d part_pkey
\d absent
SELECT id, price, tags, added FROM part \gdesc
SELECT * FROM information_schema.columns WHERE table_name = 'part' ORDER BY ordinal_position;
SELECT * FROM information_schema.tables WHERE table_name IN ('part', 'Daily Sales') ORDER BY table_name;
SELECT * FROM information_schema.table_constraints WHERE table_schema IN ('public', 'mart') AND constraint_name !~ 'not_null' ORDER BY constraint_name;
SELECT * FROM information_schema.key_column_usage WHERE table_schema IN ('public', 'mart') ORDER BY constraint_name, ordinal_position;
SELECT * FROM information_schema.view_table_usage WHERE view_schema = 'public';
SELECT * FROM pg_indexes WHERE schemaname IN ('public', 'mart') ORDER BY indexname;
SELECT * FROM pg_tables WHERE schemaname IN ('public', 'mart') ORDER BY tablename;
SELECT attrelid::regclass, attname, atttypid::regtype, attlen, attnum, atttypmod, attbyval, attalign, attstorage, attnotnull, atthasdef, attidentity, attcollation FROM pg_attribute WHERE attrelid = 'part'::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum;
SELECT indexrelid::regclass::text, indkey, indoption, indisunique, pg_get_indexdef(indexrelid, 1, true) FROM pg_index WHERE indrelid = 'part'::regclass ORDER BY 1;
SELECT conname, contype, conkey, conindid::regclass, pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = 'part'::regclass ORDER BY 1;
SELECT (information_schema._pg_expandarray(indkey)).* FROM pg_index WHERE indrelid = 'mart."Daily Sales"'::regclass;
SELECT attname, information_schema._pg_char_max_length(information_schema._pg_truetypid(a.*, t.*), information_schema._pg_truetypmod(a.*, t.*)) FROM pg_attribute a JOIN pg_type t ON t.oid = atttypid WHERE attrelid = 'part'::regclass AND attnum > 0 ORDER BY attnum;
SELECT seqrelid::regclass, seqtypid, seqstart, seqincrement, seqmin, seqmax, seqcycle FROM pg_sequence WHERE seqrelid = pg_get_serial_sequence('mart."Daily Sales"', 'order')::regclass;
SELECT DISTINCT r.ev_class::regclass FROM pg_depend d JOIN pg_rewrite r ON r.oid = d.objid WHERE d.refobjid = 'part'::regclass;
SELECT t.oid, typname, typlen, typbyval, typtype, typcategory, typispreferred, typarray, typinput, typoutput, p.proname, typalign, typstorage, typcollation FROM pg_type t JOIN pg_proc p ON p.oid = typreceive WHERE typname IN ('bool', 'int2', 'int4', 'int8', 'float4', 'float8', 'numeric', 'text', 'varchar', 'bpchar', 'name', 'char', 'bytea', 'date', 'time', 'timestamp', 'timestamptz', 'interval', 'uuid', 'json', 'jsonb', 'oid', 'regclass', 'int2vector', 'record', '_int2', '_int8', '_text') ORDER BY 1;
SELECT format_type(1042, -1), format_type(1042, NULL), format_type(1015, 9), format_type(1700, 655366), format_type(1114, 2), format_type(0, 0), format_type(999999, 0), format_type(NULL, 0);
SELECT 'pg_class'::regclass::oid, ' PUBLIC . "part" '::regclass, 999999::regclass, 0::regclass, 'numeric(3,1)[]'::regtype, 'mart'::regnamespace, 'pg_catalog.array_in'::regproc, '{part,NULL,cheap}'::regclass[], ('mart.' || quote_ident('Daily Sales'))::regclass::oid::regclass::varchar(8);
SELECT array_to_string('{23,25}'::regtype[], ','), to_json('part'::regclass), 'part'::regclass || '!', 'part'::regclass || ARRAY['cheap'::regclass], pg_typeof(1) IN ('int4', 'text'), 'part'::regclass IN (1, 2);
SELECT to_regtype('absent'), to_regclass('absent.part'), to_regnamespace('absent'), to_regproc('absent'), to_regtype('double precision');
SELECT 'absent.part'::regclass;
SELECT 'a b'::regclass;
SELECT 'absent'::regtype;
SELECT has_table_privilege('part', 'fly');
SELECT pg_table_is_visible(1), has_table_privilege(1::oid, 'select'), has_schema_privilege(current_user, 'mart', 'usage'), has_any_column_privilege('part', 'select, update'), pg_get_userbyid(1), pg_get_viewdef('part');
SELECT n, pg_size_pretty(n) FROM unnest('{0,10239,10240,-10752,10485247,10485248,9223372036854775807}'::bigint[]) n;
SELECT word, catcode, barelabel FROM pg_get_keywords() WHERE word IN ('abort', 'between', 'ilike', 'from', 'year') ORDER BY 1;
SELECT set_config('search_path', 'absent, mart, public', false);
SELECT current_schema, current_schemas(true), 'mart."Daily Sales"'::regclass, current_setting('a.b', true);
SELECT name, setting, unit, vartype FROM pg_settings WHERE name IN ('statement_timeout', 'search_path') ORDER BY 1;
PREPARE plus(int) AS SELECT $1 + 1;
SELECT name, parameter_types FROM pg_prepared_statements;
COPY part (id, sku, price, tags) FROM STDIN (FORMAT csv);
1,"a,b",1.5,"{x,""y z""}"
2,é,7,
\.
\copy (SELECT id, sku, price, tags, 'part'::regclass FROM part ORDER BY id) TO stdout
\set FETCH_COUNT 1
SELECT * FROM cheap;
