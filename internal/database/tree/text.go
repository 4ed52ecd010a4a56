package tree

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/sqlfront/mysql"
)

// Text prints a statement, to be stored. It refuses one that would not read back as the same tree.
func Text(statement *pg.Node) (string, error) {
	whole, err := pg.Parse("") // for the grammar's version, which Deparse checks
	if err != nil {
		return "", err
	}
	whole.Stmts = []*pg.RawStmt{{Stmt: statement}}
	text, err := pg.Deparse(whole)
	if err != nil || !readsAs(text, statement) {
		return "", sqlerr.Unsupported("storing this form of expression").
			WithHint("Write it without redundant parentheses or special syntax.")
	}
	return text, nil
}

func readsAs(text string, statement *pg.Node) bool {
	parsed, err := Parse(text)
	return err == nil && Same(parsed, statement)
}

// Parse reads a stored statement.
func Parse(text string) (*pg.Node, error) { return parseOne(sqlfront.Parse, text) }

// ParseMySQL is Parse for the query of a view that was made in that dialect.
func ParseMySQL(text string) (*pg.Node, error) { return parseOne(mysql.Parse, text) }

func parseOne(parse func(string) ([]sqlfront.Statement, error), text string) (*pg.Node, error) {
	statements, err := parse(text)
	if err != nil {
		return nil, err
	}
	if len(statements) != 1 {
		return nil, sqlerr.New(sqlerr.Syntax, "not one statement: %s", text)
	}
	return statements[0].Node, nil
}

// QueryText returns the query of a CREATE VIEW as the user wrote it, or failing that as Text prints it.
func QueryText(statement string, query *pg.Node) (string, error) {
	scanned, _ := pg.Scan(statement)
	for _, token := range scanned.GetTokens() {
		if token.Token != pg.Token_AS {
			continue
		}
		if text := strings.TrimSpace(statement[token.End:]); readsAs(text, query) {
			return text, nil
		}
		break
	}
	return Text(query)
}

// ExprText is Text for an expression.
func ExprText(expr *pg.Node) (string, error) {
	text, err := Text(Node(Select(nil, []*pg.Node{Target(expr)}, nil, nil)))
	return strings.TrimPrefix(text, "SELECT "), err
}

// ParseExpr reads what ExprText printed.
func ParseExpr(text string) (*pg.Node, error) {
	statement, err := Parse("SELECT " + text)
	if err != nil {
		return nil, err
	}
	return statement.GetSelectStmt().TargetList[0].GetResTarget().Val, nil
}

// Argument returns the value of a statement's option as text. With none it is "true".
func Argument(option *pg.DefElem) string {
	if option.Arg == nil {
		return "true"
	}
	return Constant(option.Arg)
}

// Constant returns a literal, or a bare word, as text.
func Constant(node *pg.Node) string {
	constant := node.GetAConst()
	if n := cmp.Or(node.GetInteger(), constant.GetIval()); n != nil {
		return strconv.Itoa(int(n.Ival))
	}
	if b := cmp.Or(node.GetBoolean(), constant.GetBoolval()); b != nil {
		return strconv.FormatBool(b.Boolval)
	}
	if f := cmp.Or(node.GetFloat(), constant.GetFval()); f != nil {
		return f.Fval
	}
	return cmp.Or(node.GetString_(), constant.GetSval()).GetSval()
}

// Quote returns a name as SQL must spell it, keywords aside.
func Quote(name string) string {
	plain := name != "" && (name[0] < '0' || name[0] > '9') &&
		strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789_") == ""
	if plain {
		return name
	}
	return `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
}

// Describe names a kind of statement or object for error 0A000: "CreateFunctionStmt" gives "CREATE FUNCTION".
func Describe(identifier string) string {
	identifier = strings.TrimSuffix(identifier, "Stmt")
	for _, prefix := range []string{"OBJECT_", "CONSTR_", "AT_"} {
		identifier = strings.TrimPrefix(identifier, prefix)
	}
	spaced := regexp.MustCompile(`([a-z])([A-Z])`).ReplaceAllString(identifier, "$1 $2")
	return strings.ToUpper(strings.ReplaceAll(spaced, "_", " "))
}

// Command names a statement by its first keywords, as in "CREATE FUNCTION".
func Command(statement string) string {
	scanned, _ := pg.Scan(statement)
	var words []string
	for _, token := range scanned.GetTokens() {
		if token.Token == pg.Token_SQL_COMMENT || token.Token == pg.Token_C_COMMENT {
			continue
		}
		if token.KeywordKind == pg.KeywordKind_NO_KEYWORD || len(words) == 4 {
			break
		}
		words = append(words, strings.ToUpper(statement[token.Start:token.End]))
	}
	return strings.Join(words, " ")
}
