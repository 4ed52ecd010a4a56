package mysql

import (
	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/reflect/protopath"
	"google.golang.org/protobuf/reflect/protorange"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/dealdb/dealdb/sqlfront/internal/parse"
)

// orderViews delays each view of a dump until the views that it reads have their final form. A dump makes a stand-in
// for every view, and then replaces them in the order of their names; here a view cannot be dropped from under
// another. Dumped holds the offsets of the dump's CREATE VIEW statements.
func orderViews(statements []parse.Statement, dumped map[int]bool) []parse.Statement {
	if len(dumped) == 0 {
		return statements
	}
	ordered, from := make([]parse.Statement, 0, len(statements)), 0
	for i, s := range statements {
		if s.Node.GetVariableSetStmt().GetName() == "search_path" { // USE, after which names mean other views
			ordered, from = appendOrdered(ordered, statements[from:i], dumped), i
		}
	}
	return appendOrdered(ordered, statements[from:], dumped)
}

func appendOrdered(ordered, statements []parse.Statement, dumped map[int]bool) []parse.Statement {
	final := map[string]int{}
	for i, s := range statements {
		if dumped[s.Offset] {
			final[s.Node.GetViewStmt().View.Relname] = i
		}
	}
	delayed := map[int][]int{} // by the statement that they wait for
	placed := make([]bool, len(statements))
	var place func(i int)
	place = func(i int) {
		if s := statements[i]; dumped[s.Offset] {
			for _, name := range relationsIn(s.Node.GetViewStmt().Query) {
				if awaited, ok := final[name]; ok && awaited != i && !placed[awaited] {
					delayed[awaited] = append(delayed[awaited], i)
					return
				}
			}
		}
		ordered, placed[i] = append(ordered, statements[i]), true
		for _, waiting := range delayed[i] {
			place(waiting)
		}
	}
	for i := range statements {
		place(i)
	}
	for i, s := range statements {
		if !placed[i] { // its WITH queries have the names of views that wait for it
			ordered = append(ordered, s)
		}
	}
	return ordered
}

// each visits the messages of one type in a tree.
func each[T any](root *pg.Node, visit func(T)) {
	_ = protorange.Range(root.ProtoReflect(), func(path protopath.Values) error { // which fails only if this does
		if m, ok := path.Index(-1).Value.Interface().(protoreflect.Message); ok {
			if found, ok := m.Interface().(T); ok {
				visit(found)
			}
		}
		return nil
	})
}

func relationsIn(query *pg.Node) (names []string) {
	each(query, func(r *pg.RangeVar) { names = append(names, r.Relname) })
	return names
}
