package scope

import (
	"slices"

	"github.com/dealdb/dealdb/sqlfront/pgcatalog"
	"github.com/dealdb/dealdb/storage"
)

// Objects describes a scope's schemas and relations to package pgcatalog. It is safe for concurrent use.
type Objects struct{ scope *Scope }

// objects returns the description of a copy, which what the statement and the connection do next leaves alone.
func (s *Scope) objects() Objects {
	frozen, local := s.WithoutParams(), *s.Local
	frozen.Local, frozen.view = &local, nil
	return Objects{frozen}
}

// Schemas implements a part of pgcatalog.Source.
func (o Objects) Schemas() (list []pgcatalog.Schema) {
	schemas := o.scope.Snapshot.Schemas()
	if _, listed := o.scope.Snapshot.Schema(storage.TempSchema); !listed && len(o.scope.Local.Rules.Names()) > 0 {
		schemas = append(schemas, storage.Schema{OID: storage.TempSchemaOID, Name: storage.TempSchema})
	}
	for _, s := range schemas {
		list = append(list, pgcatalog.Schema{
			OID: s.OID, Name: s.Name, Comment: s.Comment, Temporary: s.Name == storage.TempSchema,
		})
	}
	return list
}

// lastRuleOID starts the OIDs of the connection's rules, which count down from below those of temporary tables.
const lastRuleOID = 1<<29 - 1

// Relations implements a part of pgcatalog.Source. Rules appear as temporary views.
func (o Objects) Relations() (list []pgcatalog.Relation) {
	for _, r := range o.scope.Snapshot.Relations() {
		list = append(list, o.relation(r))
	}
	for i, name := range o.scope.Local.Rules.Names() {
		list = append(list, pgcatalog.Relation{
			OID: lastRuleOID - uint32(i), Schema: storage.TempSchema, Name: name, Kind: pgcatalog.View,
			Comment: "Defined by this connection's DeAL rules.",
			Columns: func() []pgcatalog.Column { return o.ruleColumns(name) },
		})
	}
	return list
}

func (o Objects) ruleColumns(name string) (columns []pgcatalog.Column) {
	r, err := o.scope.WithoutParams().ruleRelation(name)
	if err != nil {
		return nil // the tables that it reads have changed; reading it says how
	}
	for i, c := range r.Pred.Columns {
		columns = append(columns, pgcatalog.Column{Number: i + 1, Name: c.Name, Type: c.Type})
	}
	return columns
}

func (o Objects) relation(r *storage.Relation) pgcatalog.Relation {
	described := pgcatalog.Relation{
		OID: r.OID, Schema: r.Schema, Name: r.Name, Comment: r.Comment, Query: r.Query,
		Columns: func() []pgcatalog.Column { return o.columns(r) },
	}
	switch r.Kind {
	case storage.Table:
		described.Size = r.Size
	case storage.View:
		described.Kind = pgcatalog.View
	case storage.File:
		described.Kind, described.Size = pgcatalog.File, r.Size
	}
	for _, index := range r.Indexes {
		described.Indexes = append(described.Indexes, pgcatalog.Index{
			OID: index.OID, ConstraintOID: index.ConstraintOID, Name: index.Name, Comment: index.Comment,
			Columns: index.Columns, Primary: index.Primary, Unique: index.Unique, NullsNotDistinct: index.NullsNotDistinct,
			Definition: index.Definition,
		})
	}
	for _, check := range r.Checks {
		described.Checks = append(described.Checks, pgcatalog.Check{
			OID: check.OID, Name: check.Name, Expression: check.Expression, Comment: check.Comment,
			Columns: slices.Sorted(slices.Values(check.Columns)),
		})
	}
	for _, use := range r.Uses {
		described.Uses = append(described.Uses, pgcatalog.Use{OID: use.OID, Columns: use.Columns})
	}
	return described
}

func (o Objects) columns(r *storage.Relation) (columns []pgcatalog.Column) {
	r, err := o.scope.Snapshot.Describe(o.scope.Env.Task, r)
	if err != nil {
		return nil // an unreadable file must not hide the others
	}
	for _, c := range r.Columns {
		column := pgcatalog.Column{
			Number: c.Number, Name: c.Name, Type: c.Type, NotNull: c.NotNull, Default: c.Default, Comment: c.Comment,
		}
		if counter := c.Counter; counter.Kind != storage.NoCounter {
			column.Identity = &pgcatalog.Identity{
				Always: counter.Kind == storage.IdentityAlways, Start: counter.Start, Step: counter.Step,
			}
		}
		columns = append(columns, column)
	}
	return columns
}
