package bind

import (
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
)

// Catalog is how the binder finds what a statement names. Each look-up returns nil, and no error, for a name that it
// does not know.
type Catalog interface {
	// Relation finds a table or view. An empty schema means the search path.
	Relation(schema, name string) (*Relation, error)
	// RelationNames lists the relations on the search path, to suggest one for a misspelt name.
	RelationNames() []string
	// TableFunction finds a function in FROM whose arguments are constants and whose columns may depend on them.
	TableFunction(name string) TableFunction
	// Function finds a scalar function that package fn lacks. It is asked first, with no schema in the name; an
	// untyped literal is types.Unknown. CURRENT_USER and its like arrive as current_user, session_user, current_schema
	// and current_database.
	Function(name string, args []types.Type) (*fn.Func, error)
	// Generator is Function for functions that return rows.
	Generator(name string, args []types.Type) (*fn.Generator, error)
	// Cast finds a cast that needs the catalog, as between text and regclass. It is asked first, whenever the kind of
	// either type is oid or an alias of it; an untyped literal is types.Unknown.
	Cast(from, to types.Type, how fn.Coercion) *fn.Func
}

// Relation is something that FROM can name. Exactly one of Table and Pred is set; a view is a Pred.
type Relation struct {
	Schema, Name string
	OID          uint32 // reported as the origin of result columns; may be 0

	Table table.Table
	Pred  *ir.Pred // must be fresh for this statement, since passes change it

	// PrimaryKey lists the key's columns, if there is one. Grouping by them determines the others.
	PrimaryKey []int
	// Hidden counts the last columns that * leaves out, such as a row's number. They are found by name.
	Hidden int
	// FoldCase lets a name that matches no column exactly match one whatever its case, as for files.
	FoldCase bool
}

// Dependency is a relation that a query names itself, and not through a view.
type Dependency struct {
	Schema, Name string
	Columns      []string // all that it had
	Used         []string // those that the query reads
}

// TableFunction makes the relation for one call.
type TableFunction func(call *TableCall) (*ir.Pred, error)

// TableCall is a call of a TableFunction. An error without a position is placed at the call.
type TableCall struct {
	Name string
	Args []Argument
	// Relation resolves a name as FROM would, WITH queries included, and records the dependency. An empty schema means
	// the search path. It returns nil for an unknown name.
	Relation func(schema, name string) (*ir.Pred, error)
}

// Argument is a constant passed to a table function.
type Argument struct {
	Name  string     // empty unless written as name => value
	Type  types.Type // types.Unknown for a quoted literal
	Value types.Value
	// Offset is where the argument starts in the statement's text, from 0, or -1.
	Offset int
}

// Context is what binding needs besides the syntax tree.
type Context struct {
	Env     *fn.Env
	Catalog Catalog
	// Params are $1, $2 and so on. They become constants, so every execution binds afresh.
	Params []Param
	// Describe says that the parameters have no values yet, and that the statement may use more than Params lists.
	// The program is then fit only to be thrown away.
	Describe bool
	// MySQL applies the rules of that dialect: to names, to functions, and to operands of unlike types.
	MySQL bool
}

// Param is a parameter. One of type types.Unknown takes its type from its use; its value is text.
type Param struct {
	Type  types.Type
	Value types.Value
}

// Query is a bound query.
type Query struct {
	Program *ir.Program
	Columns []Column
	// ParamTypes has a type for each parameter. It is types.Unknown only for one that the query does not mention.
	ParamTypes   []types.Type
	Dependencies []Dependency
}

// Column is a column of a query's result.
type Column struct {
	Name string
	Type types.Type
	// TableOID and Number, from 1, give the column of a relation that this one repeats. Otherwise both are 0.
	TableOID uint32
	Number   int
	foldCase bool // the name is a file's, and no alias
}
