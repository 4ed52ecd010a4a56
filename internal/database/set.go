package database

import (
	"strings"
	"time"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/settings"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// set runs SET or RESET.
func (c *Conn) set(stmt *pg.VariableSetStmt) (string, error) {
	if (stmt.IsLocal || stmt.Name == "TRANSACTION") && !c.inBlock() {
		c.warn(sqlerr.NoActiveTransaction, "SET LOCAL and SET TRANSACTION can only be used in transaction blocks")
	}
	switch stmt.Kind {
	case pg.VariableSetKind_VAR_RESET_ALL:
		c.settings.ResetAll()
		return "RESET", nil
	case pg.VariableSetKind_VAR_RESET:
		return "RESET", c.settings.Reset(stmt.Name, false)
	case pg.VariableSetKind_VAR_SET_DEFAULT:
		return "SET", c.settings.Reset(stmt.Name, stmt.IsLocal)
	case pg.VariableSetKind_VAR_SET_VALUE:
		text, err := settingText(stmt)
		if err != nil {
			return "", err
		}
		return "SET", c.settings.Set(stmt.Name, text, stmt.IsLocal)
	}
	switch stmt.Name {
	case "TRANSACTION":
		return "SET", c.setModes("", stmt.Args)
	case "SESSION CHARACTERISTICS":
		return "SET", c.setModes("default_", stmt.Args)
	}
	return "", sqlerr.Unsupported("this form of SET %s", stmt.Name)
}

// setModes applies ISOLATION LEVEL, READ ONLY and the like, which the grammar names after their settings.
func (c *Conn) setModes(prefix string, modes []*pg.Node) error {
	for _, node := range modes {
		mode := node.GetDefElem()
		if err := c.settings.Set(prefix+mode.Defname, tree.Argument(mode), false); err != nil {
			return err
		}
	}
	return nil
}

func settingText(stmt *pg.VariableSetStmt) (string, error) {
	name, items := strings.ToLower(stmt.Name), make([]string, len(stmt.Args))
	for i, arg := range stmt.Args {
		if interval := arg.GetTypeCast(); interval != nil { // SET TIME ZONE INTERVAL '+02:00'
			value, err := codec.ParseText(types.Interval, tree.Constant(interval.Arg), nil)
			if err != nil {
				return "", err
			}
			return settings.OffsetZone(time.Duration(types.SpanOf(value.Bytes).Micros) * time.Microsecond), nil
		}
		if items[i] = tree.Constant(arg); name == "search_path" {
			items[i] = tree.Quote(items[i])
		}
	}
	if len(items) > 1 && name != "search_path" && name != "datestyle" {
		return "", sqlerr.New(sqlerr.InvalidParameter, "SET %s takes only one argument", stmt.Name)
	}
	return strings.Join(items, ", "), nil
}

func (x *execution) planShow(stmt *pg.VariableShowStmt) (*scope.Plan, error) {
	session := x.conn.settings
	if stmt.Name == "all" {
		return report("SHOW", []string{"name", "setting", "description"}, func() (cells []string, _ error) {
			for _, d := range session.Describe() {
				cells = append(cells, d.Name, d.Value, d.Summary)
			}
			return cells, nil
		}), nil
	}
	name, value, err := session.Show(stmt.Name)
	return report("SHOW", []string{name}, func() ([]string, error) { return []string{value}, nil }), err
}

// ChangedSettings returns the reported settings that have changed since the last call; at the first call, all.
func (c *Conn) ChangedSettings() (changed []Setting) {
	values := c.settings.Values()
	values.Changes(c.reported, func(name, value string) { changed = append(changed, Setting{name, value}) })
	c.reported = values
	return changed
}

// Setting returns what SHOW would, or "" for an unknown name. client_encoding has PostgreSQL's canonical spelling.
func (c *Conn) Setting(name string) string {
	_, value, _ := c.settings.Show(name)
	return value
}

// Zone returns the connection's TimeZone.
func (c *Conn) Zone() *time.Location { return c.settings.Values().Zone }
