package scope

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/sqlfront/pgcatalog"
	"github.com/dealdb/dealdb/storage"
)

// overlayPrefix starts the schema of an overlay. No name that a user writes can hold a zero byte.
const overlayPrefix = "\x00"

// Overlay returns an item of FROM through which a rewritten statement reads r.
func (s *Scope) Overlay(r *sqlfront.Relation, alias string) *pg.Node {
	s.overlays = append(s.overlays, r)
	return tree.Table(overlayPrefix+strconv.Itoa(len(s.overlays)-1), r.Name, alias)
}

// Relation implements sqlfront.Catalog.
func (s *Scope) Relation(schema, name string) (*sqlfront.Relation, error) {
	if number, ok := strings.CutPrefix(schema, overlayPrefix); ok {
		i, err := strconv.Atoi(number)
		if err != nil || i < 0 || i >= len(s.overlays) {
			return nil, nil
		}
		return s.overlays[i], nil
	}
	for _, candidate := range s.Searched(schema) {
		if r, err := s.relationIn(candidate, name); r != nil || err != nil {
			return r, err
		}
	}
	return nil, nil
}

func (s *Scope) relationIn(schema, name string) (*sqlfront.Relation, error) {
	switch {
	case isSystem(schema):
		return s.systemRelation(schema, name), nil
	case schema == storage.TempSchema && s.Local.Rules.Has(name):
		return s.ruleRelation(name)
	case s.view != nil:
		return s.usedRelation(schema, name)
	}
	if r := s.Snapshot.Lookup(schema, name); r != nil {
		return s.open(r)
	}
	return nil, nil
}

// open returns a table, a file or a view as the binder reads it.
func (s *Scope) open(r *storage.Relation) (opened *sqlfront.Relation, err error) {
	opened = &sqlfront.Relation{
		Schema: r.Schema, Name: r.Name, OID: r.OID, PrimaryKey: primaryKey(r), FoldCase: r.Kind == storage.File,
	}
	switch {
	case r.Kind == storage.View:
		opened.Pred, err = s.expand(r)
	case r == s.Changed && s.view == nil:
		opened.Hidden = 1
		opened.Table, err = s.Snapshot.Numbered(r)
	default:
		opened.Table, err = s.Snapshot.Rows(s.Env.Task, r)
	}
	return opened, err
}

func primaryKey(r *storage.Relation) (positions []int) {
	for _, index := range r.Indexes {
		if index.Primary {
			for _, number := range index.Columns {
				positions = append(positions, r.Position(number))
			}
		}
	}
	return positions
}

// RelationNames implements sqlfront.Catalog.
func (s *Scope) RelationNames() []string {
	searched, names := s.Searched(""), slices.Clone(s.Local.Rules.Names())
	for _, r := range s.Snapshot.Relations() {
		if slices.Contains(searched, r.Schema) {
			names = append(names, r.Name)
		}
	}
	return names
}

// SystemCatalog returns the system's relations and functions, which most statements never need.
func (s *Scope) SystemCatalog() *pgcatalog.Catalog {
	if s.system == nil {
		s.system = s.System(s.objects())
	}
	return s.system
}

func (s *Scope) systemRelation(schema, name string) *sqlfront.Relation {
	if schema == informationSchema || schema == catalogSchema && strings.HasPrefix(name, "pg_") {
		return s.SystemCatalog().Relation(schema, name)
	}
	return nil
}

// Function implements sqlfront.Catalog.
func (s *Scope) Function(name string, args []types.Type) (*fn.Func, error) {
	return s.SystemCatalog().Function(name, args)
}

// Generator implements sqlfront.Catalog.
func (s *Scope) Generator(name string, args []types.Type) (*fn.Generator, error) {
	return s.SystemCatalog().Generator(name, args)
}

// Cast implements sqlfront.Catalog.
func (s *Scope) Cast(from, to types.Type, how fn.Coercion) *fn.Func {
	return s.SystemCatalog().Cast(from, to, how)
}
