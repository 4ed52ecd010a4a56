package pgcatalog

import (
	"maps"
	"slices"
	"strings"
	"sync"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// generator is a catalog function that returns rows.
type generator struct {
	name   string
	params []string
	// columns are written name:type. The type any is that of the first argument's elements.
	columns string
	// rows is nil if the function lists a feature that dealdb does not have. It never sees a null.
	rows func(arguments) [][]any
}

var generators = []generator{
	{"pg_get_keywords", nil, "word:text catcode:char barelabel:bool catdesc:text baredesc:text",
		func(arguments) [][]any { return keywords() }},
	{"_pg_expandarray", []string{anyType}, "x:any n:int4", expandArray},
	{"pg_options_to_table", []string{"_text"}, "option_name:text option_value:text", splitOptions},
	{"pg_partition_ancestors", []string{"regclass"}, "relid:regclass", nil},
	{"pg_partition_tree", []string{"regclass"}, "relid:regclass parentrelid:regclass isleaf:bool level:int4", nil},
	{"aclexplode", []string{"_aclitem"}, "grantor:oid grantee:oid privilege_type:text is_grantable:bool", nil},
}

// Generator implements sqlfront.Catalog.
func (c *Catalog) Generator(name string, args []types.Type) (*fn.Generator, error) {
	g := first(generators, func(g generator) bool { return g.name == name })
	if g == nil {
		return nil, nil
	}
	params, err := c.choose(name, [][]string{g.params}, args)
	if err != nil {
		return nil, err
	}
	var columns []types.Column
	for column := range strings.FieldsSeq(g.columns) {
		switch columnName, typeName, _ := strings.Cut(column, ":"); {
		case typeName != anyType:
			columns = append(columns, types.Column{Name: columnName, Type: typeNamed(typeName)})
		case params[0].IsList():
			columns = append(columns, types.Column{Name: columnName, Type: params[0].Elem()})
		default:
			return nil, undefinedFunction(name, args)
		}
	}
	generate := func(_ *fn.Env, vectors []*vec.Vector, row int, out *fn.Rows) error {
		call := arguments{c, params, (&vec.Batch{Cols: vectors}).Row(row)}
		if g.rows == nil || slices.ContainsFunc(call.values, func(v types.Value) bool { return v.Null }) {
			return nil
		}
		for _, cells := range g.rows(call) {
			for i, cell := range cells {
				out.Cols[i].Append(toValue(columns[i].Type, cell))
			}
			if err := out.Next(); err != nil {
				return err
			}
		}
		return nil
	}
	return &fn.Generator{Name: name, Args: params, Columns: columns, Generate: generate, Volatility: fn.Stable}, nil
}

func expandArray(a arguments) (rows [][]any) {
	for i, element := range types.Elements(a.types[0], a.values[0].Bytes) {
		rows = append(rows, []any{element, i + 1})
	}
	return rows
}

func splitOptions(a arguments) (rows [][]any) {
	for _, element := range types.Elements(a.types[0], a.values[0].Bytes) {
		name, value, hasValue := strings.Cut(string(element.Bytes), "=")
		rows = append(rows, []any{name, when(hasValue, value)})
	}
	return rows
}

// keywords asks the grammar itself: each token whose name scans as a keyword is one.
var keywords = sync.OnceValue(func() (rows [][]any) {
	categories := map[pg.KeywordKind][2]string{
		pg.KeywordKind_UNRESERVED_KEYWORD:     {"U", "unreserved"},
		pg.KeywordKind_COL_NAME_KEYWORD:       {"C", "unreserved (cannot be function or type name)"},
		pg.KeywordKind_TYPE_FUNC_NAME_KEYWORD: {"T", "reserved (can be function or type name)"},
		pg.KeywordKind_RESERVED_KEYWORD:       {"R", "reserved"},
	}
	var words []string
	for token := range maps.Keys(pg.Token_value) {
		words = append(words, strings.ToLower(strings.TrimSuffix(token, "_P")))
	}
	slices.Sort(words)
	text := strings.Join(slices.Compact(words), " ")
	for _, token := range must(pg.Scan(text)).Tokens {
		if category, isKeyword := categories[token.KeywordKind]; isKeyword {
			word := text[token.Start:token.End]
			parsed, err := pg.Parse("SELECT 1 " + word)
			bare := err == nil && parsed.Stmts[0].Stmt.GetSelectStmt().TargetList[0].GetResTarget().Name == word
			rows = append(rows, []any{word, category[0], bare, category[1], either(bare, "can be bare label", "requires AS")})
		}
	}
	return rows
})
