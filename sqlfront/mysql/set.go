package mysql

import (
	"fmt"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
	"github.com/pingcap/tidb/pkg/parser/ast"
)

// ModeSetting is the setting that holds sql_mode.
const ModeSetting = "mysql.sql_mode"

// KeepsZero reports whether a value of ModeSetting has 0 stored in an AUTO_INCREMENT column, as dumps ask.
func KeepsZero(mode string) bool { return strings.Contains(mode, "NO_AUTO_VALUE_ON_ZERO") }

// ignoredVariables tune MySQL's storage, replication, encodings and limits.
var ignoredVariables = []string{
	"character_set_client", "character_set_connection", "character_set_results", "collation_connection",
	"cte_max_recursion_depth", "foreign_key_checks", "group_concat_max_len", "gtid_purged", "max_recursive_iterations",
	"note_verbosity", "sql_log_bin", "sql_notes", "sql_safe_updates", "unique_checks",
	strings.ToLower(ast.SetNames), strings.ToLower(ast.SetCharset),
}

// harmlessModes change neither the grammar nor a result.
var harmlessModes = []string{
	"", "ERROR_FOR_DIVISION_BY_ZERO", "IGNORE_SPACE", "NO_AUTO_CREATE_USER", "NO_AUTO_VALUE_ON_ZERO",
	"NO_ENGINE_SUBSTITUTION", "NO_UNSIGNED_SUBTRACTION", "NO_ZERO_DATE", "NO_ZERO_IN_DATE", "ONLY_FULL_GROUP_BY",
	"STRICT_ALL_TABLES", "STRICT_TRANS_TABLES", "TRADITIONAL",
}

// setting returns SET name = value or, for nil, SET name = DEFAULT.
func setting(name string, value *pg.Node) *pg.Node {
	stmt := &pg.VariableSetStmt{Name: name, Kind: pg.VariableSetKind_VAR_SET_DEFAULT}
	if value != nil {
		stmt.Kind, stmt.Args = pg.VariableSetKind_VAR_SET_VALUE, []*pg.Node{value}
	}
	return &pg.Node{Node: &pg.Node_VariableSetStmt{VariableSetStmt: stmt}}
}

// set converts SET. A dump saves system variables in user variables, and restores them at its end. Here saving does
// nothing, and restoring brings back the default.
func (c *converter) set(s *ast.SetStmt) (statements []*pg.Node) {
	for _, v := range s.Variables {
		name := strings.ToLower(v.Name)
		switch saved, _ := v.Value.(*ast.VariableExpr); {
		case slices.Contains(ignoredVariables, name):
		case !v.IsSystem && (saved == nil || !saved.IsSystem):
			fail(c.start(), errUserVariable(v.Name))
		case !v.IsSystem:
		case v.IsGlobal:
			unsupported(c.start(), "SET GLOBAL")
		default:
			if statement := c.setVariable(name, v.Value); statement != nil {
				statements = append(statements, statement)
			}
		}
	}
	return statements
}

func (c *converter) setVariable(name string, e ast.ExprNode) *pg.Node {
	value, restores := "", false
	switch e := e.(type) {
	case *ast.VariableExpr, *ast.DefaultExpr:
		restores = true
	case ast.ValueExpr:
		value = fmt.Sprint(e.GetValue())
	case *ast.ColumnNameExpr:
		value = e.Name.Name.O
	default:
		unsupported(c.at(e), "setting %s to an expression", name)
	}
	switch upper := strings.ToUpper(value); {
	case name == "sql_mode":
		for mode := range strings.SplitSeq(upper, ",") {
			if !slices.Contains(harmlessModes, mode) {
				unsupported(c.at(e), "the sql_mode %s", mode)
			}
		}
		return setting(ModeSetting, text(upper))
	case name == "time_zone" && c.versioned: // a dump's, for TIMESTAMP columns, which keep no zone here
		return nil
	case name == "time_zone" && (restores || upper == "SYSTEM"):
		return setting("timezone", nil)
	case name == "time_zone" && strings.IndexAny(value, "+-") == 0: // as a bare string, its sign would be POSIX's
		return setting("timezone", cast(text(value), typeName("interval"), nowhere))
	case name == "time_zone":
		return setting("timezone", text(value))
	case name == "autocommit" && (upper == "0" || upper == "OFF"):
		return transaction(&pg.TransactionStmt{Kind: pg.TransactionStmtKind_TRANS_STMT_BEGIN})
	case name == "autocommit" && restores:
		return nil
	case name == "autocommit":
		return transaction(&pg.TransactionStmt{Kind: pg.TransactionStmtKind_TRANS_STMT_COMMIT})
	}
	unsupported(c.start(), "the system variable %s", name)
	return nil
}
