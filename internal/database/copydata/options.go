// Package copydata reads and writes the text, CSV and binary formats of COPY.
package copydata

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
	"golang.org/x/text/encoding"

	"github.com/dealdb/dealdb/internal/database/settings"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// Format is the value of COPY's FORMAT option.
type Format string

// The formats. Parquet and Arrow are the work of package format.
const (
	Text    Format = "text"
	CSV     Format = "csv"
	Binary  Format = "binary"
	Parquet Format = "parquet"
	Arrow   Format = "arrow"
)

// Options are the options of a COPY, checked and with their defaults filled in.
type Options struct {
	Format   Format
	Encoding encoding.Encoding // nil is UTF-8

	columns                             []types.Column
	delimiter, quote, escape            byte
	null                                string
	header, matchHeader                 bool
	forceQuote, forceNotNull, forceNull []bool // by column
}

// ParseOptions completes defaults, in which Format and Encoding may be set, from a statement's options.
func ParseOptions(defaults Options, list []*pg.Node, columns []types.Column, from bool) (*Options, error) {
	given := map[string]*pg.DefElem{}
	for _, node := range list {
		option := node.GetDefElem()
		if given[option.Defname] != nil {
			return nil, sqlerr.New(sqlerr.Syntax, "conflicting or redundant options").At(int(option.Location))
		}
		given[option.Defname] = option
	}
	o := &defaults
	if option := given["format"]; option != nil {
		o.Format = Format(strings.ToLower(tree.Argument(option)))
		if !slices.Contains([]Format{Text, CSV, Binary, Parquet, Arrow}, o.Format) {
			return nil, sqlerr.New(sqlerr.InvalidParameter, "COPY format %q not recognized", o.Format).
				At(int(option.Location))
		}
	}
	o.columns, o.delimiter, o.null, o.quote = columns, '\t', `\N`, '"'
	if o.Format == CSV {
		o.delimiter, o.null = ',', ""
	}
	o.forceQuote, o.forceNotNull, o.forceNull = make([]bool, len(columns)), make([]bool, len(columns)),
		make([]bool, len(columns))
	for _, node := range list {
		if err := o.set(node.GetDefElem(), from); err != nil {
			return nil, sqlerr.From(err).At(int(node.GetDefElem().Location))
		}
	}
	if given["escape"] == nil {
		o.escape = o.quote
	}
	return o, o.check()
}

func (o *Options) set(option *pg.DefElem, from bool) (err error) {
	name, value := option.Defname, tree.Argument(option)
	if err := o.checkApplies(name, from); err != nil {
		return err
	}
	switch name {
	case "format", "freeze":
	case "delimiter":
		o.delimiter, err = oneByte(name, value)
	case "quote":
		o.quote, err = oneByte(name, value)
	case "escape":
		o.escape, err = oneByte(name, value)
	case "null":
		o.null = value
	case "encoding":
		_, o.Encoding, err = settings.FindEncoding(value)
	case "header":
		var ok bool
		o.matchHeader = from && strings.EqualFold(value, "match")
		if o.header, ok = settings.ParseBool(value); !ok && !o.matchHeader {
			return sqlerr.New(sqlerr.Syntax, `header requires a Boolean value, or "match" in COPY FROM`)
		}
	case "force_quote":
		return o.markColumns(o.forceQuote, option)
	case "force_not_null":
		return o.markColumns(o.forceNotNull, option)
	case "force_null":
		return o.markColumns(o.forceNull, option)
	case "default", "on_error", "log_verbosity":
		return sqlerr.Unsupported("COPY option %s", strings.ToUpper(name))
	default:
		return sqlerr.New(sqlerr.Syntax, "option %q not recognized", name)
	}
	return err
}

func (o *Options) checkApplies(name string, from bool) error {
	only := func(where string) error {
		return sqlerr.New(sqlerr.FeatureNotSupported, "COPY %s is available only in %s", strings.ToUpper(name), where)
	}
	switch forced := strings.HasPrefix(name, "force_"); {
	case (forced || name == "quote" || name == "escape") && o.Format != CSV:
		return only("CSV mode")
	case (name == "delimiter" || name == "null" || name == "header") && o.Format != CSV && o.Format != Text:
		return only("text and CSV mode")
	case name == "force_quote" && from:
		return only("COPY TO")
	case forced && name != "force_quote" && !from:
		return only("COPY FROM")
	}
	return nil
}

func oneByte(name, value string) (byte, error) {
	if len(value) != 1 {
		return 0, sqlerr.New(sqlerr.FeatureNotSupported, "COPY %s must be a single one-byte character", name)
	}
	return value[0], nil
}

func (o *Options) markColumns(marks []bool, option *pg.DefElem) error {
	if option.Arg.GetAStar() != nil {
		for i := range marks {
			marks[i] = true
		}
	}
	for _, item := range option.Arg.GetList().GetItems() {
		name := item.GetString_().GetSval()
		i := slices.IndexFunc(o.columns, func(c types.Column) bool { return c.Name == name })
		if i < 0 {
			return sqlerr.New(sqlerr.InvalidColumnReference, "%s column %q not referenced by COPY",
				strings.ToUpper(option.Defname), name)
		}
		marks[i] = true
	}
	return nil
}

func (o *Options) check() error {
	delimiter, problem := string(o.delimiter), ""
	switch {
	case strings.ContainsAny(delimiter+o.null, "\r\n"):
		problem = "COPY delimiter and null representation cannot use newline or carriage return"
	case o.Format == Text && strings.Contains(`\.abcdefghijklmnopqrstuvwxyz0123456789`, delimiter):
		problem = "COPY delimiter cannot be " + strconv.Quote(delimiter)
	case o.Format == CSV && o.delimiter == o.quote:
		problem = "COPY delimiter and quote must be different"
	case strings.Contains(o.null, delimiter), o.Format == CSV && strings.IndexByte(o.null, o.quote) >= 0:
		problem = "COPY delimiter and quote must not appear in the NULL specification"
	default:
		return nil
	}
	return sqlerr.New(sqlerr.InvalidParameter, "%s", problem)
}
