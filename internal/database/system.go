package database

import (
	"maps"
	"slices"

	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/sqlfront/pgcatalog"
)

// host is a connection as a statement's scope sees it.
type host struct{ conn *Conn }

// Notice implements scope.Connection.
func (h host) Notice(message string) { h.conn.notify("NOTICE", "00000", "%s", message) }

// System implements scope.Connection.
func (h host) System(objects scope.Objects) *pgcatalog.Catalog {
	return pgcatalog.New(systemSource{objects, h.conn})
}

// systemSource implements pgcatalog.Source.
type systemSource struct {
	scope.Objects
	conn *Conn
}

func (s systemSource) Session() pgcatalog.Session {
	c := s.conn
	return pgcatalog.Session{
		User: c.client.User, Database: c.client.Database, PID: c.pid, SearchPath: c.settings.Values().SearchPath,
		ReadOnly: c.db.readOnly, ServerStarted: c.db.opened,
	}
}

func (s systemSource) Settings() (list []pgcatalog.Setting) {
	for _, d := range s.conn.settings.Describe() {
		list = append(list, pgcatalog.Setting{
			Name: d.Name, Summary: d.Summary, Type: d.Type, Unit: d.Unit, Value: d.Plain, Initial: d.Initial,
			Choices: d.Choices, Fixed: d.Fixed,
		})
	}
	return list
}

func (s systemSource) Setting(name string) (string, error) {
	_, value, err := s.conn.settings.Show(name)
	return value, err
}

func (s systemSource) Set(name string, value *string, local bool) error {
	if value == nil {
		return s.conn.settings.Reset(name, local)
	}
	return s.conn.settings.Set(name, *value, local)
}

func (s systemSource) Backends() (list []pgcatalog.Backend) {
	for _, c := range s.conn.db.connections() {
		backend := c.activity.describe()
		backend.PID, backend.Application = c.pid, c.Setting("application_name")
		list = append(list, backend)
	}
	return list
}

func (s systemSource) Signal(pid uint32, terminate bool) bool {
	switch c := s.conn.db.find(pid); {
	case c == nil:
		return false
	case terminate:
		c.terminate(errTerminated)
	default:
		c.activity.cancelStatement()
	}
	return true
}

func (s systemSource) Statements() (list []pgcatalog.Statement) {
	c := s.conn
	c.named.Lock()
	defer c.named.Unlock()
	for _, name := range slices.Sorted(maps.Keys(c.prepared)) {
		if p := c.prepared[name]; name != "" {
			list = append(list, pgcatalog.Statement{Name: name, Text: p.Text, Params: p.Params})
		}
	}
	return list
}

func (s systemSource) Cursors() (list []pgcatalog.Cursor) {
	c := s.conn
	c.named.Lock()
	defer c.named.Unlock()
	for _, name := range slices.Sorted(maps.Keys(c.portals)) {
		if p := c.portals[name]; name != "" {
			list = append(list, pgcatalog.Cursor{Name: name, Text: p.Text, Hold: p.hold, Binary: p.binary, Scrollable: p.scroll})
		}
	}
	return list
}
