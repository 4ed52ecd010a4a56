package lower

import (
	"slices"
	"strings"
	"sync"

	"github.com/dealdb/dealdb/datalog/deal/internal/syntax"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

const isNullName = "is_null"

// role is what the name of an atom turns out to be.
type role uint8

const (
	readsRelation role = iota
	generates          // posint, or another function that returns rows; the last argument is its result
	tests              // is_null, or a boolean function
)

func isBuiltIn(atom *syntax.Atom) bool {
	return !atom.Quoted && (atom.Name == posintName || atom.Name == isNullName)
}

// relationOf returns what a resolved atom reads, or nil.
func (l *Lowerer) relationOf(atom *syntax.Atom) *relation {
	if isBuiltIn(atom) {
		return nil
	}
	return l.relations[atom.Name]
}

func (l *Lowerer) roleOf(atom *syntax.Atom) role {
	switch {
	case l.relationOf(atom) != nil:
		return readsRelation
	case fn.IsGenerator(atom.Name):
		return generates
	}
	return tests
}

// resolveBodies finds what each atom names, and schedules the goals.
func (l *Lowerer) resolveBodies(p *predicate) (err error) {
	for _, r := range p.rules {
		syntax.EachAtom(func(atom *syntax.Atom) {
			if err != nil {
				return
			}
			if err = l.resolve(atom, p.def.Origin); err != nil {
				err = l.blame(p, r.Rule, atom.Pos(), err)
			} else if read := l.member(p.stratum, atom); read != nil {
				r.reads = append(r.reads, read)
			}
		}, r.Body...)
		if err != nil {
			return err
		}
		if r.schedules, err = l.schedule(r.Rule); err != nil {
			return l.blame(p, r.Rule, r.Pos(), err)
		}
	}
	return nil
}

func (l *Lowerer) resolve(atom *syntax.Atom, origin *Origin) error {
	if !isBuiltIn(atom) {
		r, err := l.relation(atom.Name)
		if err != nil {
			return err
		}
		if r != nil {
			_, err = arguments(atom, r, origin)
			return err
		}
		if len(atom.Args) == 0 || !fn.IsGenerator(atom.Name) && !booleanFunctions()[atom.Name] {
			return l.unknownPredicate(atom.Name)
		}
	}
	if want := map[string]int{posintName: 2, isNullName: 1}[atom.Name]; want != 0 && len(atom.Args) != want {
		return sqlerr.New(sqlerr.InvalidColumnReference, "%s takes %s, not %d", atom.Name, counted(want, "argument"),
			len(atom.Args))
	}
	return nil
}

// booleanFunctions has the functions that can be goals. Others have names that a user would give a predicate, such as
// length and power, and a missing predicate must not be reported as a misused function.
var booleanFunctions = sync.OnceValue(func() names {
	found := names{}
	for _, s := range fn.Signatures() {
		if s.Result.OID == types.Bool.OID() && !fn.IsAggregate(s.Name) {
			found[s.Name] = true
		}
	}
	return found
})

// arguments returns the term for each column of r, or nil where an atom names none. If the atom has Val@Col, the terms
// are those of the relation that r.verticalized gives.
func arguments(atom *syntax.Atom, r *relation, origin *Origin) ([]syntax.Term, error) {
	if cell := cellPosition(atom); cell >= 0 {
		return cellArguments(atom, cell, r)
	}
	terms, named := make([]syntax.Term, len(r.columns)), false
	for i, arg := range atom.Args {
		labeled, ok := arg.(*syntax.Labeled)
		switch {
		case !ok && named:
			return nil, sqlerr.New(sqlerr.Syntax, "an argument by position cannot follow one by name").At(arg.Pos())
		case !ok && i >= len(terms):
			return nil, wrongArity(atom, r)
		case !ok:
			terms[i] = arg
			continue
		}
		position, err := columnNamed(labeled.Label, r, origin)
		if err == nil && terms[position] != nil {
			err = sqlerr.New(sqlerr.DuplicateColumn, "column %q of %s is given twice", labeled.Label, r.name)
		}
		if err != nil {
			return nil, err.At(arg.Pos())
		}
		terms[position], named = labeled.Value, true
	}
	if !named && len(atom.Args) != len(terms) {
		return nil, wrongArity(atom, r)
	}
	return terms, nil
}

func (r *relation) columnNames() []string {
	return mapped(r.columns, func(c column) string { return c.name })
}

func wrongArity(atom *syntax.Atom, r *relation) *sqlerr.Error {
	return sqlerr.New(sqlerr.InvalidColumnReference, "%s has %s, but is given %s",
		r.name, counted(len(r.columns), "column"), counted(len(atom.Args), "argument")).
		WithDetail("The columns are (%s).", strings.Join(r.columnNames(), ", "))
}

// columnNamed finds a column by its declared name or its own, and failing that by a unique match that ignores case.
func columnNamed(label string, r *relation, origin *Origin) (int, *sqlerr.Error) {
	names := r.columnNames()
	for _, d := range origin.Declarations {
		if d.Name == r.name && len(d.Columns) == len(r.columns) {
			names = append(mapped(d.Columns, func(c syntax.DeclaredColumn) string { return c.Name }), names...)
		}
	}
	if i := slices.Index(names, label); i >= 0 {
		return i % len(r.columns), nil
	}
	found := -1
	for i, name := range names {
		if !strings.EqualFold(name, label) {
			continue
		}
		if found >= 0 && found != i%len(r.columns) {
			return 0, sqlerr.New(sqlerr.AmbiguousColumn, "column reference %q is ambiguous in %s", label, r.name)
		}
		found = i % len(r.columns)
	}
	if found < 0 {
		return 0, suggest(sqlerr.New(sqlerr.UndefinedColumn, "%s has no column %q", r.name, label), label, names).
			WithDetail("The columns are (%s).", strings.Join(names[:len(r.columns)], ", "))
	}
	return found, nil
}

// families tells, for each type that a declaration may name, whether a column is of that kind.
var families = map[string]func(types.Type) bool{
	"integer":  types.Type.IsInteger,
	"long":     types.Type.IsInteger,
	"float":    isReal,
	"double":   isReal,
	"string":   types.Type.IsText,
	"boolean":  func(t types.Type) bool { return t == types.Bool },
	"date":     func(t types.Type) bool { return t == types.Date },
	"datetime": func(t types.Type) bool { return t.Base() == types.Timestamp || t.Base() == types.Timestamptz },
}

func isReal(t types.Type) bool { return t.IsNumber() && !t.IsInteger() }

func (l *Lowerer) checkDeclaration(d *syntax.Declaration) error {
	r, err := l.relation(d.Name)
	switch {
	case err != nil:
		return err
	case r == nil:
		return l.unknownPredicate(d.Name).At(d.Pos())
	case len(r.columns) != len(d.Columns):
		return sqlerr.New(sqlerr.InvalidColumnReference, "%s has %s, but is declared with %d",
			d.Name, counted(len(r.columns), "column"), len(d.Columns)).At(d.Pos())
	}
	for i, declared := range d.Columns {
		switch fits, actual := families[declared.Type], r.columns[i]; {
		case fits == nil:
			return sqlerr.New(sqlerr.Syntax, "%s is not a type that can be declared", declared.Type).At(declared.Pos()).
				WithHint("The types are integer, long, float, double, string, boolean, date and datetime.")
		case !fits(actual.t) && !actual.onlyNulls:
			return sqlerr.New(sqlerr.DatatypeMismatch, "column %q of %s is declared %s, but is %s",
				declared.Name, d.Name, declared.Type, actual.t).At(declared.Pos())
		}
	}
	return nil
}
