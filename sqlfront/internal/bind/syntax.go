package bind

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// words returns the strings of a list of names. A star is "".
func words(list []*pg.Node) []string {
	names := make([]string, len(list))
	for i, n := range list {
		names[i] = n.GetString_().GetSval()
	}
	return names
}

func lastWord(list []*pg.Node) string { return list[len(list)-1].GetString_().GetSval() }

func endsInStar(list []*pg.Node) bool { return list[len(list)-1].GetAStar() != nil }

// payload returns the message that a node wraps.
func payload(n *pg.Node) protoreflect.Message {
	m := n.ProtoReflect()
	return m.Get(m.WhichOneof(m.Descriptor().Oneofs().Get(0))).Message()
}

// locate returns where an expression starts.
func locate(n *pg.Node) int32 {
	switch v := n.GetNode().(type) {
	case nil:
		return nowhere
	case *pg.Node_AConst:
		return v.AConst.Location
	case *pg.Node_ColumnRef:
		return v.ColumnRef.Location
	case *pg.Node_AExpr:
		return leftmost(v.AExpr.Location, v.AExpr.Lexpr)
	case *pg.Node_TypeCast:
		at := v.TypeCast.Location
		if at < 0 {
			at = v.TypeCast.TypeName.Location
		}
		return leftmost(at, v.TypeCast.Arg)
	case *pg.Node_BoolExpr:
		return leftmost(v.BoolExpr.Location, v.BoolExpr.Args[0])
	case *pg.Node_NullTest:
		return locate(v.NullTest.Arg)
	case *pg.Node_AIndirection:
		return locate(v.AIndirection.Arg)
	}
	if located, ok := payload(n).Interface().(interface{ GetLocation() int32 }); ok {
		return located.GetLocation()
	}
	return nowhere
}

func leftmost(at int32, operand *pg.Node) int32 {
	if start := locate(operand); start >= 0 && (start < at || at < 0) {
		return start
	}
	return at
}

// eachChild calls visit for the messages directly inside m.
func eachChild(m proto.Message, visit func(proto.Message)) {
	m.ProtoReflect().Range(func(field protoreflect.FieldDescriptor, v protoreflect.Value) bool {
		switch {
		case field.Message() == nil:
		case field.IsList():
			for i := range v.List().Len() {
				visit(v.List().Get(i).Message().Interface())
			}
		default:
			visit(v.Message().Interface())
		}
		return true
	})
}

// sameSyntax reports whether two trees differ only in their locations.
func sameSyntax(a, b proto.Message) bool {
	var forget func(m proto.Message)
	forget = func(m proto.Message) {
		if field := m.ProtoReflect().Descriptor().Fields().ByName("location"); field != nil {
			m.ProtoReflect().Clear(field)
		}
		eachChild(m, forget)
	}
	a, b = proto.Clone(a), proto.Clone(b)
	forget(a)
	forget(b)
	return proto.Equal(a, b)
}

// columnName returns the name of a result column that has no alias. The expression must have been bound.
func (b *binder) columnName(n *pg.Node) string {
	if name, _ := b.suggestedName(n); name != "" {
		return name
	}
	return "?column?"
}

// suggestedName returns the name that an expression gives its column, and whether it is firm: a cast or CASE keeps a
// firm name from inside it, and otherwise offers its own.
func (b *binder) suggestedName(n *pg.Node) (name string, firm bool) {
	switch v := n.GetNode().(type) {
	case *pg.Node_ColumnRef:
		return lastName(v.ColumnRef.Fields), true
	case *pg.Node_AIndirection:
		if name := lastName(v.AIndirection.Indirection); name != "" {
			return name, true
		}
		return b.suggestedName(v.AIndirection.Arg)
	case *pg.Node_FuncCall:
		return lastWord(v.FuncCall.Funcname), true
	case *pg.Node_AExpr:
		if v.AExpr.Kind == pg.A_Expr_Kind_AEXPR_NULLIF {
			return "nullif", true
		}
	case *pg.Node_TypeCast:
		return b.firmOr(v.TypeCast.Arg, lastWord(v.TypeCast.TypeName.Names))
	case *pg.Node_CaseExpr:
		return b.firmOr(v.CaseExpr.Defresult, "case")
	case *pg.Node_CollateClause:
		return b.suggestedName(v.CollateClause.Arg)
	case *pg.Node_SubLink:
		name := b.subqueryName(v.SubLink)
		return name, name != ""
	case *pg.Node_GroupingFunc:
		return "grouping", true
	case *pg.Node_AArrayExpr:
		return "array", true
	case *pg.Node_RowExpr:
		return "row", true
	case *pg.Node_CoalesceExpr:
		return "coalesce", true
	case *pg.Node_MinMaxExpr:
		return extremeName(v.MinMaxExpr), true
	case *pg.Node_SqlvalueFunction:
		return valueFunctionName(v.SqlvalueFunction), true
	}
	return "", false
}

func (b *binder) firmOr(n *pg.Node, fallback string) (string, bool) {
	if name, firm := b.suggestedName(n); firm {
		return name, true
	}
	return fallback, false
}

func lastName(list []*pg.Node) (name string) {
	for _, word := range words(list) {
		if word != "" {
			name = word
		}
	}
	return name
}

func (b *binder) subqueryName(link *pg.SubLink) string {
	switch link.SubLinkType {
	case pg.SubLinkType_EXISTS_SUBLINK:
		return "exists"
	case pg.SubLinkType_ARRAY_SUBLINK:
		return "array"
	}
	return b.subqueryNames[link]
}

func extremeName(e *pg.MinMaxExpr) string {
	if e.Op == pg.MinMaxOp_IS_GREATEST {
		return "greatest"
	}
	return "least"
}

func valueFunctionName(f *pg.SQLValueFunction) string {
	return strings.ToLower(strings.TrimSuffix(strings.TrimPrefix(f.Op.String(), "SVFOP_"), "_N"))
}
