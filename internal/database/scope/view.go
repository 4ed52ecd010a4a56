package scope

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/storage"
)

// A view is kept as text, and bound in a scope that shows each relation it uses as it was when the view was made:
// under its old name, with its old columns under their old names. So renames and new columns do not touch a view,
// even where the names are inside a DeAL program.

const (
	maxViewDepth = 200
	// Each use of a view is a copy, so views that each read the last one twice would double without end.
	maxViewUses       = 10_000
	invalidDefinition = "42P17"
)

// expand returns a fresh predicate for a view.
func (s *Scope) expand(view *storage.Relation) (*ir.Pred, error) {
	if err := s.Env.Task.Err(); err != nil {
		return nil, err
	}
	if err := s.countExpansion(view); err != nil {
		return nil, err
	}
	inner := s.WithoutParams()
	inner.view, inner.within, inner.system = view, append(slices.Clip(s.within), view.OID), s.SystemCatalog()
	if !view.Temporary() {
		inner.Local = &Local{}
	}
	parse := tree.Parse
	if inner.MySQL = view.MySQL; view.MySQL {
		parse = tree.ParseMySQL
	}
	node, err := parse(view.Query)
	if err != nil {
		return nil, Stored(err)
	}
	query, err := inner.Bind(node.GetSelectStmt(), nil)
	if err != nil {
		if coded := sqlerr.From(err); coded.Detail == "" {
			err = coded.WithDetail("The fault is in view %q.", view.Name)
		}
		return nil, Stored(err)
	}
	return s.conform(query.Program.Output, view)
}

func (s *Scope) countExpansion(view *storage.Relation) error {
	if s.expanded == nil {
		s.expanded = new(int)
	}
	switch *s.expanded++; {
	case slices.Contains(s.within, view.OID):
		return sqlerr.New(invalidDefinition, "view %q depends on itself", view.Name)
	case len(s.within) == maxViewDepth:
		return sqlerr.New(sqlerr.TooComplex, "views are nested more than %d deep", maxViewDepth)
	case *s.expanded > maxViewUses:
		return sqlerr.New(sqlerr.TooComplex, "the statement uses views more than %d times", maxViewUses).
			WithHint("Uses within views count too. Read a view once in WITH, or store it as a table.")
	}
	return nil
}

// conform gives a query the columns of its view. They differ in type only if a file or a rule has changed.
func (s *Scope) conform(query *ir.Pred, view *storage.Relation) (*ir.Pred, error) {
	stale := func() error {
		return sqlerr.New(invalidDefinition, "view %q no longer has the columns that it was made with", view.Name).
			WithHint("What it reads has changed. Drop the view and create it again.")
	}
	vars := query.NewVars()
	if len(vars) != len(view.Columns) {
		return nil, stale()
	}
	head := make([]ir.Expr, len(vars))
	for i, c := range view.Columns {
		var err error
		if head[i], err = ir.Coerce(s.Env, vars[i], c.Type, fn.Implicit); err != nil {
			return nil, stale()
		}
	}
	return project(view.Name, view.Shape(), head, query, vars), nil
}

func project(name string, columns []types.Column, head []ir.Expr, from *ir.Pred, vars []*ir.Var) *ir.Pred {
	rule := &ir.Rule{Head: head, Body: []ir.Goal{&ir.Atom{Pred: from, Args: vars}}}
	return &ir.Pred{Name: name, Columns: columns, Rules: []*ir.Rule{rule}}
}

// usedRelation finds a relation by the name that it has in the current view's text.
func (s *Scope) usedRelation(schema, name string) (*sqlfront.Relation, error) {
	i := slices.IndexFunc(s.view.Uses, func(u storage.Use) bool { return u.Schema == schema && u.Name == name })
	if i < 0 {
		return nil, nil
	}
	use := s.view.Uses[i]
	r := s.Snapshot.ByOID(use.OID)
	if r == nil {
		// A file that was removed and brought back is the same file to its user.
		if r = s.Snapshot.Lookup(schema, name); r == nil || r.Kind != storage.File {
			return nil, nil
		}
	}
	opened, err := s.open(r)
	if err != nil {
		return nil, err
	}
	opened.Schema, opened.Name = schema, name
	return opened, showAsUsed(opened, r, use)
}

// showAsUsed gives a relation the columns that it had when use was recorded.
func showAsUsed(opened *sqlfront.Relation, r *storage.Relation, use storage.Use) error {
	now := opened.Pred
	if now == nil {
		now = ir.FromTable(r.Name, opened.Table)
	}
	vars := now.NewVars()
	var columns []types.Column
	var head []ir.Expr
	for i, name := range use.Names {
		position := r.Position(i + 1)
		if r.Kind == storage.File {
			position = slices.IndexFunc(now.Columns, func(c types.Column) bool { return c.Name == name })
		}
		switch {
		case name == "": // dropped before the view was made
			continue
		case position >= 0:
			head = append(head, vars[position])
		case slices.Contains(use.Columns, i+1):
			return sqlerr.New(sqlerr.UndefinedColumn, "column %q of relation %q does not exist", name, r.Name)
		default: // dropped since; it only keeps the others in their places
			head = append(head, ir.Null(types.Text))
		}
		columns = append(columns, types.Column{Name: name, Type: head[len(head)-1].Type()})
	}
	if slices.Equal(columns, now.Columns) && slices.Equal(head, ir.Exprs(vars)) {
		return nil
	}
	for i, position := range opened.PrimaryKey {
		opened.PrimaryKey[i] = slices.Index(head, ir.Expr(vars[position]))
	}
	if slices.Contains(opened.PrimaryKey, -1) {
		opened.PrimaryKey = nil
	}
	opened.Table, opened.Pred = nil, project(r.Name, columns, head, now, vars)
	return nil
}

// Uses turns the dependencies of a view's query into what storage keeps.
func (s *Scope) Uses(dependencies []sqlfront.Dependency) ([]storage.Use, error) {
	var uses []storage.Use
	for _, d := range dependencies {
		r := s.Snapshot.Lookup(d.Schema, d.Name)
		if r == nil {
			continue // a system relation, or rules
		}
		r, err := s.Snapshot.Describe(s.Env.Task, r)
		if err != nil {
			return nil, err
		}
		use := storage.Use{OID: r.OID, Schema: r.Schema, Name: r.Name}
		for _, c := range r.Columns {
			use.Names = append(use.Names, make([]string, c.Number-len(use.Names))...)
			if use.Names[c.Number-1] = c.Name; slices.Contains(d.Used, c.Name) {
				use.Columns = append(use.Columns, c.Number)
			}
		}
		uses = append(uses, use)
	}
	return uses, nil
}
