package slice

import (
	"fmt"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/typetag"
)

// node is a rule, a goal or an expression as JSON holds it. Only the program that wrote it reads it.
type node struct {
	Kind      string
	Number    int           `json:",omitempty"` // of a variable, a predicate or an operator
	Flag      bool          `json:",omitempty"`
	Mode      ir.Mode       `json:",omitempty"`
	Name      string        `json:",omitempty"` // of a function
	Signature []typetag.Tag `json:",omitempty"` // a value's type, or those of a function's result and arguments
	Values    []types.Value `json:",omitempty"`
	Lists     [][]*node     `json:",omitempty"`
}

func mapped[T, U any](items []T, f func(T) U) []U {
	results := make([]U, len(items))
	for i, item := range items {
		results[i] = f(item)
	}
	return results
}

func signature(first types.Type, rest ...types.Type) []typetag.Tag {
	tag := func(t types.Type) typetag.Tag { return typetag.Of(types.Column{Type: t}) }
	return mapped(append([]types.Type{first}, rest...), tag)
}

func resolve(tag typetag.Tag) types.Type {
	t, ok := tag.Resolve()
	if !ok {
		panic("unknown type " + tag.Type)
	}
	return t
}

// must serves decoding, whose caller recovers.
func must[T any](found T, err error) T {
	if err != nil {
		panic(err)
	}
	return found
}

// number returns the position of an item, which it adds if need be.
func number[T comparable](list *[]T, item T) int {
	if !slices.Contains(*list, item) {
		*list = append(*list, item)
	}
	return slices.Index(*list, item)
}

type encoder struct {
	preds []*ir.Pred
	vars  []*ir.Var
}

func (c *encoder) rule(r *ir.Rule) *node {
	c.vars = nil
	return &node{Kind: "rule", Lists: [][]*node{mapped(r.Head, c.expr), mapped(r.Body, c.goal)}}
}

func (c *encoder) variable(v *ir.Var) *node {
	if v == nil {
		return nil
	}
	return &node{Kind: "var", Number: number(&c.vars, v), Signature: signature(v.T)}
}

func (c *encoder) goal(g ir.Goal) *node {
	n := &node{Kind: "filter", Lists: [][]*node{mapped(ir.ExprsOf(g), c.expr)}}
	add := func(vars ...*ir.Var) { n.Lists = append(n.Lists, mapped(vars, c.variable)) }
	switch g := g.(type) {
	case *ir.Assign:
		n.Kind = "assign"
		add(g.Var)
	case *ir.Generate:
		n.Kind, n.Name, n.Signature = "generate", g.Fn.Name, signature(types.Void, g.Fn.Args...)
		add(g.Out...)
		add(g.Ordinality)
	case *ir.Atom:
		n.Kind, n.Number, n.Mode = "atom", number(&c.preds, g.Pred), g.Mode
		add(g.Args...)
		add(g.Own...)
		add(g.Found)
	}
	return n
}

func (c *encoder) expr(e ir.Expr) *node {
	n := &node{Lists: [][]*node{mapped(ir.Operands(e), c.expr)}}
	switch e := e.(type) {
	case *ir.Var:
		return c.variable(e)
	case *ir.Const:
		n.Kind, n.Values, n.Signature = "const", []types.Value{e.Value}, signature(e.T)
	case *ir.Call:
		n.Kind, n.Name, n.Signature = "call", e.Fn.Name, signature(e.Fn.Result, e.Fn.Args...)
	case *ir.Compare:
		n.Kind, n.Number = "compare", int(e.Op)
	case *ir.Logic:
		n.Kind, n.Flag = "logic", e.Or
	case *ir.Not:
		n.Kind = "not"
	case *ir.IsNull:
		n.Kind, n.Flag = "null", e.Negated
	case *ir.In:
		n.Kind, n.Values = "in", e.List
	case *ir.Case:
		n.Kind = "case"
	case *ir.Coalesce:
		n.Kind = "coalesce"
	}
	return n
}

type decoder struct {
	preds []*ir.Pred
	vars  map[int]*ir.Var
}

func (d *decoder) rule(n *node) *ir.Rule {
	d.vars = map[int]*ir.Var{}
	return &ir.Rule{Head: mapped(n.Lists[0], d.expr), Body: mapped(n.Lists[1], d.goal)}
}

func (d *decoder) variable(n *node) *ir.Var {
	if n == nil {
		return nil
	}
	if d.vars[n.Number] == nil {
		d.vars[n.Number] = ir.NewVar("v", resolve(n.Signature[0]))
	}
	return d.vars[n.Number]
}

func (d *decoder) goal(n *node) ir.Goal {
	exprs := mapped(n.Lists[0], d.expr)
	vars := func(list int) []*ir.Var { return mapped(n.Lists[list], d.variable) }
	switch n.Kind {
	case "filter":
		return &ir.Filter{Cond: exprs[0]}
	case "assign":
		return &ir.Assign{Var: vars(1)[0], Expr: exprs[0]}
	case "generate":
		generator := must(fn.LookupGenerator(n.Name, mapped(n.Signature[1:], resolve)))
		return &ir.Generate{Fn: generator, Args: exprs, Out: vars(1), Ordinality: vars(2)[0]}
	}
	return &ir.Atom{Pred: d.preds[n.Number], Mode: n.Mode, On: exprs, Args: vars(1), Own: vars(2), Found: vars(3)[0]}
}

func (d *decoder) expr(n *node) ir.Expr {
	var shell ir.Expr
	switch n.Kind {
	case "var":
		return d.variable(n)
	case "const":
		return &ir.Const{Value: n.Values[0], T: resolve(n.Signature[0])}
	case "call":
		shell = &ir.Call{Fn: function(n.Name, resolve(n.Signature[0]), mapped(n.Signature[1:], resolve))}
	case "compare":
		shell = &ir.Compare{Op: ir.CompareOp(n.Number)}
	case "logic":
		shell = &ir.Logic{Or: n.Flag}
	case "not":
		shell = &ir.Not{}
	case "null":
		shell = &ir.IsNull{Negated: n.Flag}
	case "in":
		shell = &ir.In{List: n.Values}
	case "case":
		shell = &ir.Case{Branches: make([]ir.Branch, len(n.Lists[0])/2)}
	case "coalesce":
		shell = &ir.Coalesce{}
	default:
		panic("unknown expression " + n.Kind)
	}
	return ir.WithOperands(shell, mapped(n.Lists[0], d.expr))
}

func function(name string, result types.Type, args []types.Type) (f *fn.Func) {
	if name == fn.CastName {
		f, _ = fn.LookupCast(args[0], result, fn.Explicit)
	} else {
		f = must(fn.Lookup(name, args))
	}
	if f == nil || f.Result.Base() != result.Base() {
		panic(fmt.Sprintf("no function %s%v returns %s", name, args, result))
	}
	return f
}
