package pgcatalog

import (
	"net/netip"
	"slices"
)

// There is one database and one role, and each has whatever name the client connected with.

func databaseRows(b *builder) {
	b.add(row{
		"oid": databaseOID, "datname": b.session().Database, "encoding": utf8Encoding, "datlocprovider": "c",
		"datallowconn": true, "datconnlimit": -1, "dattablespace": tablespaceOID, "datcollate": "C", "datctype": "C",
	})
}

func databaseStatisticRows(b *builder) {
	b.add(row{"datid": databaseOID, "datname": b.session().Database, "numbackends": len(b.source.Backends())})
}

func roleRows(b *builder) { b.add(row{"oid": userOID, "rolname": b.session().User}) }

func userRows(b *builder) { b.add(row{"usesysid": userOID, "usename": b.session().User}) }

const tablespaceName = "pg_default"

func tablespaceRows(b *builder) { b.add(row{"oid": tablespaceOID, "spcname": tablespaceName}) }

func accessMethodRows(b *builder) {
	b.add(row{"oid": heapOID, "amname": "heap", "amtype": "t"})
	b.add(row{"oid": btreeOID, "amname": "btree", "amtype": "i"})
}

func languageRows(b *builder) { b.add(row{"oid": 12, "lanname": "internal"}) }

var collations = []string{"default", "C", "POSIX"}

func collationRows(b *builder) {
	b.add(row{"oid": defaultCollationOID, "collname": collations[0], "collprovider": "d"})
	for i, name := range collations[1:] {
		b.add(row{"oid": cCollationOID + i, "collname": name, "collprovider": "c", "collcollate": name, "collctype": name})
	}
}

func settingRows(b *builder) {
	for _, s := range b.source.Settings() {
		b.add(row{
			"name": s.Name, "setting": s.Value, "unit": unlessEmpty(s.Unit), "short_desc": s.Summary, "vartype": s.Type,
			"category": either(s.Fixed, "Preset Options", "Client Connection Defaults"),
			"context":  either(s.Fixed, "internal", "user"), "source": either(s.Value == s.Initial, "default", "session"),
			"enumvals": when(s.Choices != nil, s.Choices), "boot_val": s.Initial, "reset_val": s.Initial,
			"pending_restart": false,
		})
	}
}

func statementRows(b *builder) {
	for _, s := range b.source.Statements() {
		params := make([]uint32, len(s.Params))
		for i, t := range s.Params {
			params[i] = t.OID()
		}
		b.add(row{"name": s.Name, "statement": s.Text, "parameter_types": params})
	}
}

func cursorRows(b *builder) {
	for _, c := range b.source.Cursors() {
		b.add(row{
			"name": c.Name, "statement": c.Text, "is_holdable": c.Hold, "is_binary": c.Binary, "is_scrollable": c.Scrollable,
		})
	}
}

func activityRows(b *builder) {
	for _, backend := range b.source.Backends() {
		r := row{
			"datid": databaseOID, "datname": backend.Database, "pid": backend.PID, "usesysid": userOID,
			"usename": backend.User, "application_name": backend.Application, "backend_type": "client backend",
			"backend_start": backend.Connected, "xact_start": backend.Began, "query_start": backend.QueryBegan,
			"state_change": backend.StateChange, "state": backend.State, "query": backend.Query,
		}
		if address, err := netip.ParseAddrPort(backend.Address); err == nil {
			r["client_addr"], r["client_port"] = address.Addr().String(), address.Port()
		}
		b.add(r)
	}
}

// ownBackend returns the connection that runs the statement.
func (c *Catalog) ownBackend() Backend {
	backends := c.source.Backends()
	if i := slices.IndexFunc(backends, func(b Backend) bool { return b.PID == c.session().PID }); i >= 0 {
		return backends[i]
	}
	return Backend{}
}
