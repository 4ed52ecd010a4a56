package ir

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// Printer writes the rules of one program much as DeAL does, giving each predicate and variable a name of its own.
type Printer struct {
	preds names[*Pred]
	vars  names[*Var]
}

type names[T comparable] struct {
	of    map[T]string
	taken map[string]int
}

func (n *names[T]) name(item T, wanted string) string {
	if n.of == nil {
		n.of, n.taken = map[T]string{}, map[string]int{}
	}
	if name, ok := n.of[item]; ok {
		return name
	}
	name := wanted
	for n.taken[wanted]++; name == wanted && n.taken[wanted] > 1 || name != wanted && n.taken[name] > 0; {
		name = fmt.Sprintf("%s_%d", wanted, n.taken[wanted])
		if n.taken[name] > 0 {
			n.taken[wanted]++
		}
	}
	n.of[item], n.taken[name] = name, max(1, n.taken[name])
	return name
}

// NewPrinter returns a printer for a program, which may be nil.
func NewPrinter(program *Program) *Printer {
	p := &Printer{}
	if program != nil {
		for _, pred := range program.Preds() {
			p.Name(pred)
		}
	}
	return p
}

// String returns the program's predicates and rules, inputs first.
func (p *Program) String() string {
	printer := NewPrinter(p)
	var text strings.Builder
	for _, pred := range p.Preds() {
		if pred.Source == nil {
			text.WriteString(printer.Declaration(pred) + "\n")
		}
		for _, rule := range pred.Rules {
			text.WriteString("  " + printer.Rule(pred, rule) + "\n")
		}
	}
	return text.String()
}

// Name returns the name of a predicate.
func (p *Printer) Name(pred *Pred) string {
	if pred.Source != nil {
		return pred.Name
	}
	return p.preds.name(pred, pred.Name)
}

func joined[T any](items []T, separator string, text func(T) string) string {
	parts := make([]string, len(items))
	for i, item := range items {
		parts[i] = text(item)
	}
	return strings.Join(parts, separator)
}

// Columns returns a predicate's name with those of some of its columns.
func (p *Printer) Columns(pred *Pred, columns []int) string {
	return p.Name(pred) + "(" + joined(columns, ", ", func(c int) string { return pred.Columns[c].Name }) + ")"
}

// Declaration returns a predicate's columns, and what it does with the rows of its rules, whose columns are #1, #2...
func (p *Printer) Declaration(pred *Pred) string {
	text := p.Name(pred) + "(" + joined(pred.Columns, ", ", func(c types.Column) string { return c.Name }) + "): "
	if pred.Working {
		text += "working table, "
	}
	if pred.Call != nil {
		return text + pred.Call.Name + "(" + joined(pred.Call.Inputs, ", ", p.Name) + ")"
	}
	if text += describeOp(pred.Op); pred.Guard != nil {
		text += ", guarded by " + p.Name(pred.Guard)
	}
	return text
}

func position(column int) string { return fmt.Sprint("#", column+1) }

func describeOp(op Op) string {
	switch op := op.(type) {
	case *Distinct:
		return "set"
	case *Group:
		text := joined(op.Aggregates, ", ", describeAggregate)
		if op.Keys > 0 {
			text += fmt.Sprintf(" by the first %d", op.Keys)
		}
		return strings.TrimSpace(text)
	case *Extremum:
		return fmt.Sprintf("%s((%s), (%s))", map[bool]string{false: "is_min", true: "is_max"}[op.Max],
			joined(op.Keys, ", ", position), position(op.Cost))
	case *Sort:
		text := "sort" + describeOrder(op.Partition, op.Keys)
		if op.Offset > 0 {
			text += fmt.Sprint(" offset ", op.Offset)
		}
		if op.Limit != NoLimit {
			text += fmt.Sprint(" limit ", op.Limit)
		}
		return text
	case *Window:
		return joined(op.Calls, ", ", func(c WindowCall) string {
			if c.Aggregate != nil {
				c.Name = c.Aggregate.Name
			}
			return c.Name + "(" + joined(c.Args, ", ", position) + ")"
		}) + " over" + describeOrder(op.Partition, op.OrderBy)
	}
	return "bag"
}

func describeAggregate(a Aggregate) string {
	text := joined(a.Args, ", ", position)
	if a.Distinct {
		text = "distinct " + text
	}
	if text = a.Fn.Name + "(" + text + describeOrder(nil, a.OrderBy) + ")"; a.Filtered {
		text += " where " + position(a.Filter)
	}
	return text
}

func describeOrder(partition []int, keys []SortKey) (text string) {
	if len(partition) > 0 {
		text = " each " + joined(partition, ", ", position)
	}
	if len(keys) > 0 {
		text += " by " + joined(keys, ", ", func(k SortKey) string {
			return position(k.Column) + map[bool]string{true: " desc"}[k.Desc]
		})
	}
	return text
}

// Rule returns the text of one of a predicate's rules.
func (p *Printer) Rule(pred *Pred, r *Rule) string {
	p.vars = names[*Var]{}
	text := p.Name(pred) + "(" + joined(r.Head, ", ", p.Expr) + ")"
	if len(r.Body) > 0 {
		text += " <- " + joined(r.Body, ", ", p.Goal)
	}
	return text + "."
}

func (p *Printer) variable(v *Var) string {
	if v == nil {
		return "_"
	}
	name := []rune(strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '_' {
			return r
		}
		return -1
	}, strings.TrimLeft(v.Name, "_")))
	if len(name) == 0 || !unicode.IsLetter(name[0]) {
		name = append([]rune{'V'}, name...)
	}
	name[0] = unicode.ToUpper(name[0])
	return p.vars.name(v, string(name))
}

// Goal returns the text of a goal.
func (p *Printer) Goal(g Goal) string {
	switch g := g.(type) {
	case *Filter:
		return p.Expr(g.Cond)
	case *Assign:
		return p.variable(g.Var) + " = " + p.Expr(g.Expr)
	case *Generate:
		text := fmt.Sprintf("(%s) in %s(%s)", joined(g.Out, ", ", p.variable), g.Fn.Name, joined(g.Args, ", ", p.Expr))
		if g.Ordinality != nil {
			text += " numbered " + p.variable(g.Ordinality)
		}
		return text
	}
	atom := g.(*Atom)
	prefix := [...]string{Join: "", Exists: "exists ", Negated: "~", Optional: "optional ", Mark: "mark "}[atom.Mode]
	text := prefix + p.Name(atom.Pred) + "(" + joined(atom.Args, ", ", p.variable) + ")"
	if len(atom.On) > 0 {
		text += " on (" + joined(atom.On, ", ", p.Expr) + ")"
	}
	if atom.Found != nil {
		text += " as " + p.variable(atom.Found)
	}
	return text
}

// Expr returns the text of an expression.
func (p *Printer) Expr(e Expr) string {
	switch e := e.(type) {
	case *Var:
		return p.variable(e)
	case *Const:
		return constantText(e.T, e.Value)
	case *Call:
		return p.call(e)
	case *Compare:
		symbol := [...]string{"=", "!=", "<", "<=", ">", ">=", "is", "is not"}[e.Op]
		return p.operand(e.Left) + " " + symbol + " " + p.operand(e.Right)
	case *Logic:
		return joined(e.Args, map[bool]string{false: " and ", true: " or "}[e.Or], p.operand)
	case *Not:
		return "not " + p.operand(e.Arg)
	case *IsNull:
		return map[bool]string{true: "~"}[e.Negated] + "is_null(" + p.Expr(e.Arg) + ")"
	case *In:
		const shown = 8
		items := joined(e.List[:min(shown, len(e.List))], ", ", func(v types.Value) string { return constantText(e.Arg.Type(), v) })
		return p.operand(e.Arg) + " in (" + items + map[bool]string{true: ", ..."}[len(e.List) > shown] + ")"
	case *Coalesce:
		return "coalesce(" + joined(e.Args, ", ", p.Expr) + ")"
	}
	choice := e.(*Case)
	return "if(" + joined(choice.Branches, " else ", func(b Branch) string { return p.Expr(b.When) + " then " + p.Expr(b.Then) }) +
		" else " + p.Expr(choice.Else) + ")"
}

func isOperator(f *fn.Func) bool {
	return f.Name != "" && !unicode.IsLetter(rune(f.Name[0])) && f.Name[0] != '_'
}

func (p *Printer) call(e *Call) string {
	switch {
	case e.Fn.Name == fn.CastName:
		return p.operand(e.Args[0]) + "::" + e.Fn.Result.Name()
	case isOperator(e.Fn) && len(e.Args) == 1:
		return e.Fn.Name + p.operand(e.Args[0])
	case isOperator(e.Fn):
		return joined(e.Args, " "+e.Fn.Name+" ", p.operand)
	}
	return e.Fn.Name + "(" + joined(e.Args, ", ", p.Expr) + ")"
}

func (p *Printer) operand(e Expr) string {
	switch e := e.(type) {
	case *Compare, *Logic, *Not, *In:
		return "(" + p.Expr(e) + ")"
	case *Call:
		if isOperator(e.Fn) {
			return "(" + p.Expr(e) + ")"
		}
	}
	return p.Expr(e)
}

func constantText(t types.Type, v types.Value) string {
	switch {
	case v.Null:
		return "null"
	case t == types.Bool:
		return fmt.Sprint(v.IsTrue())
	case t.IsNumber():
		return string(codec.AppendText(nil, t, v, nil))
	}
	return "'" + strings.ReplaceAll(string(codec.AppendText(nil, t, v, nil)), "'", "''") + "'"
}
