package sparksql

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/types"
)

// maxTerm bounds the text of an expression. Assignments are substituted, so a chain of them can double it at each link.
const maxTerm = 64 << 10

// term is a translated expression. Where its fault, if it has one, is not null, its value means nothing.
type term struct{ value, fault string }

func valueOf(t term) string { return t.value }

func faultOf(t term) string { return t.fault }

// orNull returns the value, or null where there is a fault.
func (t term) orNull() string {
	if t.fault == "" {
		return t.value
	}
	return fmt.Sprintf("IF(%s IS NULL, %s, NULL)", t.fault, t.value)
}

// scope gives the bound variables their terms.
type scope map[*ir.Var]term

func (s scope) term(e ir.Expr) term {
	operands := mapped(ir.Operands(e), s.term)
	values := mapped(operands, valueOf)
	t := term{fault: firstFault(mapped(operands, faultOf)...)}
	switch e := e.(type) {
	case *ir.Var:
		return s[e]
	case *ir.Const:
		t.value = literal(e.T, e.Value)
	case *ir.Call:
		own := call(e, values)
		t.value, t.fault = own.value, firstFault(t.fault, own.fault)
	case *ir.Compare:
		t.value = compare(e.Op, e.Left.Type(), values[0], values[1])
	case *ir.Not:
		t.value = "(NOT " + values[0] + ")"
	case *ir.IsNull:
		t.value = "(" + values[0] + map[bool]string{false: " IS NULL)", true: " IS NOT NULL)"}[e.Negated]
	case *ir.In:
		t.value = membership(e, values[0])
	case *ir.Logic:
		t.value = "(" + strings.Join(mapped(operands, term.orNull), map[bool]string{false: " AND ", true: " OR "}[e.Or]) + ")"
		if t.fault != "" {
			t.fault = fmt.Sprintf("IF(%s <=> %t, NULL, %s)", t.value, e.Or, t.fault)
		}
	case *ir.Case:
		t = choice(operands)
	case *ir.Coalesce:
		var branches []term
		for _, arg := range operands[:len(operands)-1] {
			branches = append(branches, term{"(" + arg.value + " IS NOT NULL)", arg.fault}, term{value: arg.value})
		}
		t = term{"coalesce(" + strings.Join(values, ", ") + ")", choice(append(branches, operands[len(operands)-1])).fault}
	}
	if len(t.value)+len(t.fault) > maxTerm {
		refuse("so long an expression")
	}
	return t
}

func compare(op ir.CompareOp, t types.Type, left, right string) string {
	if needEquality(t); ir.Lt <= op && op <= ir.Ge {
		needOrder(t)
	}
	if op == ir.NotSame {
		return "(NOT " + compare(ir.Same, t, left, right) + ")"
	}
	if t.IsFloat() {
		// Spark would test a bare column against Parquet's statistics, which leave out NaN and tell -0 from 0.
		left, right = left+" * 1D", right+" * 1D"
	}
	return "(" + left + " " + [...]string{"=", "<>", "<", "<=", ">", ">=", "<=>"}[op] + " " + right + ")"
}

func membership(e *ir.In, value string) string {
	t := e.Arg.Type()
	if needEquality(t); t.IsFloat() || len(e.List) == 0 {
		refuse("IN with a list of %s", t) // Spark hashes a long list, and there tells -0 from 0
	}
	items := mapped(e.List, func(v types.Value) string { return literal(t, v) })
	return "(" + value + " IN (" + strings.Join(items, ", ") + "))"
}

// choice translates conditions and results, in turn, that end with the result for when none holds.
func choice(operands []term) term {
	if len(operands) == 1 {
		return operands[0]
	}
	faultOrNull := func(t term) string {
		if t.fault == "" {
			return "CAST(NULL AS INT)"
		}
		return t.fault
	}
	value, fault, last := "CASE", "CASE", operands[len(operands)-1]
	for pair := range slices.Chunk(operands[:len(operands)-1], 2) {
		when, then := pair[0], pair[1]
		if when.fault != "" {
			fault += " WHEN " + when.fault + " IS NOT NULL THEN " + when.fault
		}
		value += " WHEN " + when.value + " THEN " + then.value
		fault += " WHEN " + when.value + " THEN " + faultOrNull(then)
	}
	t := term{value: value + " ELSE " + last.value + " END"}
	if firstFault(mapped(operands, faultOf)...) != "" {
		t.fault = fault + " ELSE " + faultOrNull(last) + " END"
	}
	return t
}
