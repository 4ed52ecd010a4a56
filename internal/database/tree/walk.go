package tree

import (
	"reflect"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// Each calls visit for every node of type T in a tree, parents first.
func Each[T proto.Message](root proto.Message, visit func(T)) { walk(root, true, visit) }

// EachOutsideQueries is Each, but does not enter subqueries.
func EachOutsideQueries[T proto.Message](root proto.Message, visit func(T)) { walk(root, false, visit) }

func walk[T proto.Message](root proto.Message, enterQueries bool, visit func(T)) {
	if _, isQuery := root.(*pg.SelectStmt); isQuery && !enterQueries {
		return
	}
	if node, ok := root.(T); ok {
		visit(node)
	}
	if node, ok := root.(*pg.Node); ok {
		if inner := Unwrap(node); inner != nil {
			walk(inner, enterQueries, visit)
		}
		return
	}
	root.ProtoReflect().Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		switch {
		case field.Message() == nil:
		case field.IsList():
			for i := range value.List().Len() {
				walk(value.List().Get(i).Message().Interface(), enterQueries, visit)
			}
		default:
			walk(value.Message().Interface(), enterQueries, visit)
		}
		return true
	})
}

// Unwrap returns what a node holds, or nil. Each of a node's hundreds of variants is a struct of one field, and this
// way to it is much quicker than protobuf's.
func Unwrap(node *pg.Node) proto.Message {
	if node.GetNode() == nil {
		return nil
	}
	inner, _ := reflect.ValueOf(node.Node).Elem().Field(0).Interface().(proto.Message)
	return inner
}

// Same reports whether two trees differ at most in where their nodes were written.
func Same(a, b proto.Message) bool { return proto.Equal(unplaced(a), unplaced(b)) }

func unplaced(root proto.Message) proto.Message {
	root = proto.Clone(root)
	Each(root, func(node proto.Message) {
		if node, ok := node.(*pg.Node); ok {
			simplifyBoolean(node)
		}
		message := node.ProtoReflect()
		if field := message.Descriptor().Fields().ByName("location"); field != nil {
			message.Clear(field)
		}
	})
	return root
}

// simplifyBoolean turns 't'::boolean into TRUE, as printing it does.
func simplifyBoolean(node *pg.Node) {
	cast := node.GetTypeCast()
	if text := cast.GetArg().GetAConst().GetSval().GetSval(); (text == "t" || text == "f") &&
		len(cast.TypeName.ArrayBounds) == 0 && slices.Equal(Names(cast.TypeName.Names), []string{"pg_catalog", "bool"}) {
		node.Node = Bool(text == "t").Node
	}
}
