package ddl

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/storage"
)

func drop(s *scope.Scope, stmt *pg.DropStmt) error {
	dropOne := dropSchema
	switch stmt.RemoveType {
	case pg.ObjectType_OBJECT_TABLE, pg.ObjectType_OBJECT_VIEW:
		return dropNamed(s, stmt)
	case pg.ObjectType_OBJECT_INDEX:
		dropOne = dropIndex
	case pg.ObjectType_OBJECT_SCHEMA:
	default:
		return sqlerr.Unsupported("DROP %s", objectName(stmt.RemoveType))
	}
	for _, object := range stmt.Objects {
		if err := dropOne(s, object, stmt); err != nil {
			return err
		}
	}
	return nil
}

// dropNamed drops tables, or views and rules. They go together, so one may depend on another.
func dropNamed(s *scope.Scope, stmt *pg.DropStmt) error {
	kind := objectName(stmt.RemoveType)
	var named []*storage.Relation
	var rules, names []string
	for _, object := range stmt.Objects {
		name, err := qualified(tree.Names(object.GetList().Items))
		if err != nil {
			return err
		}
		names = append(names, name.Relname)
		if stmt.RemoveType == pg.ObjectType_OBJECT_VIEW && s.IsRule(name.Schemaname, name.Relname) {
			rules = append(rules, name.Relname)
			continue
		}
		r, err := claim(s, name, "DROP "+kind, stmt.MissingOk)
		if err != nil {
			return err
		}
		if r != nil && !has(named, r) {
			if err := requireKind(r, stmt.RemoveType); err != nil {
				return err
			}
			named = append(named, r)
		}
	}
	doomed := withDependents(s, named)
	doomedRules := withDependentRules(s, rules, doomed, stmt.Behavior)
	others := describe(doomed[len(named):])
	for _, name := range doomedRules[len(rules):] {
		others = append(others, "rules for "+name)
	}
	if err := allowCascade(s, strings.ToLower(kind)+" "+strings.Join(names, ", "), others, stmt.Behavior); err != nil {
		return err
	}
	if len(doomedRules) > 0 {
		s.Local.Rules = s.Local.Rules.Drop(doomedRules...)
	}
	return dropRelations(s, doomed)
}

func has(list []*storage.Relation, r *storage.Relation) bool {
	return slices.ContainsFunc(list, func(other *storage.Relation) bool { return other.OID == r.OID })
}

// withDependents returns some relations, followed by the views that read them, however indirectly.
func withDependents(s *scope.Scope, relations []*storage.Relation) []*storage.Relation {
	all := slices.Clone(relations)
	for i := 0; i < len(all); i++ {
		for _, view := range s.Snapshot.Dependents(all[i].OID) {
			if !has(all, view) {
				all = append(all, view)
			}
		}
	}
	return all
}

// withDependentRules returns some predicates, followed by those that go with them. Rules find tables by name each
// time, so that one can be dropped and made again beneath them; only CASCADE takes them along with a table.
func withDependentRules(s *scope.Scope, rules []string, doomed []*storage.Relation, how pg.DropBehavior) []string {
	all, read := slices.Clone(rules), slices.Clone(rules)
	for _, r := range doomed {
		if visible, _ := s.Find(&pg.RangeVar{Relname: r.Name}); how == pg.DropBehavior_DROP_CASCADE && visible == r {
			read = append(read, r.Name)
		}
	}
	for _, name := range read {
		for _, dependent := range s.Local.Rules.Dependents(name) {
			if !slices.Contains(all, dependent) {
				all = append(all, dependent)
			}
		}
	}
	return all
}

func describe(relations []*storage.Relation) (list []string) {
	for _, r := range relations {
		if r.Kind == storage.View {
			list = append(list, "view "+r.Name)
		} else {
			list = append(list, "table "+r.Name)
		}
	}
	return list
}

// allowCascade refuses to drop what others depend on, unless the statement says CASCADE.
func allowCascade(s *scope.Scope, what string, others []string, how pg.DropBehavior) error {
	switch list := strings.Join(others, ", "); {
	case len(others) == 0:
	case how == pg.DropBehavior_DROP_CASCADE:
		s.Noticef("drop cascades to %s", list)
	default:
		return sqlerr.New(sqlerr.DependentObjects, "cannot drop %s because other objects depend on it", what).
			WithDetail("These depend on it: %s.", list).WithHint("Use DROP ... CASCADE to drop the dependent objects too.")
	}
	return nil
}

func dropRelations(s *scope.Scope, doomed []*storage.Relation) error {
	defer s.Sync()
	for _, r := range doomed {
		if err := s.Tx.Drop(s.Env.Task, r.OID); err != nil {
			return err
		}
	}
	return nil
}

func dropIndex(s *scope.Scope, object *pg.Node, stmt *pg.DropStmt) error {
	name, err := qualified(tree.Names(object.GetList().Items))
	if err != nil {
		return err
	}
	r, i, err := claimIndex(s, name, "DROP INDEX", stmt.MissingOk)
	if r == nil {
		return err
	}
	if r.Indexes[i].Constraint {
		return sqlerr.New(sqlerr.DependentObjects, "cannot drop index %s because a constraint on table %s requires it",
			name.Relname, r.Name).WithHint("Use ALTER TABLE ... DROP CONSTRAINT.")
	}
	r.Indexes = slices.Delete(r.Indexes, i, i+1)
	_, err = save(s, r)
	return err
}
