package pgwire

import (
	"fmt"
	"slices"

	"github.com/jackc/pgproto3/v2"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// The format codes of parameters and results.
const (
	textFormat   int16 = 0
	binaryFormat int16 = 1
)

func (c *conn) parse(m *pgproto3.Parse) (err error) {
	if c.text, err = c.charset().decodeString(m.Query); err != nil {
		return err
	}
	declared := make([]types.Type, len(m.ParameterOIDs))
	for i, oid := range m.ParameterOIDs {
		var known bool
		if declared[i], known = types.ByOID(oid); !known && oid != 0 {
			return sqlerr.Unsupported("the type with OID %d, of parameter $%d,", oid, i+1)
		}
	}
	c.in.watch()
	if _, err := c.session.Prepare(c.ctx, c.objectName(m.Name), c.text, declared); err != nil {
		return err
	}
	c.out.send(&pgproto3.ParseComplete{})
	return nil
}

// objectName converts the name of a statement or portal, which SQL can name too. Any bytes make a name.
func (c *conn) objectName(name string) string {
	if name != "" {
		if decoded, err := c.charset().decodeString(name); err == nil {
			return decoded
		}
	}
	return name
}

func (c *conn) bind(m *pgproto3.Bind) error {
	statement, err := c.session.Prepared(c.objectName(m.PreparedStatement))
	if err != nil {
		return err
	}
	if len(m.Parameters) != len(statement.Params) {
		return sqlerr.New(sqlerr.ProtocolViolation,
			"bind message supplies %d parameters, but prepared statement %q requires %d",
			len(m.Parameters), m.PreparedStatement, len(statement.Params))
	}
	params, err := c.decodeParams(m, statement.Params)
	if err != nil {
		return err
	}
	var formats []int16
	if statement.Columns != nil {
		if formats, err = expandFormats(m.ResultFormatCodes, len(statement.Columns), "result"); err != nil {
			return err
		}
	}
	c.text = statement.Text
	c.in.watch()
	portal, err := c.session.Bind(c.ctx, c.objectName(m.DestinationPortal), statement, params)
	if err != nil {
		return err
	}
	portal.Formats = formats
	c.out.send(&pgproto3.BindComplete{})
	return nil
}

// expandFormats returns a code for each of n values. No code means text, and a single one applies to all.
func expandFormats(codes []int16, n int, what string) ([]int16, error) {
	for _, code := range codes {
		if code != textFormat && code != binaryFormat {
			return nil, sqlerr.New(sqlerr.InvalidParameter, "unsupported format code: %d", code)
		}
	}
	switch len(codes) {
	case 0:
		return make([]int16, n), nil
	case 1:
		return slices.Repeat(codes, n), nil
	case n:
		return codes, nil
	}
	return nil, sqlerr.New(sqlerr.ProtocolViolation, "bind message has %d %s formats for %d values", len(codes), what, n)
}

func (c *conn) decodeParams(m *pgproto3.Bind, declared []types.Type) ([]types.Value, error) {
	formats, err := expandFormats(m.ParameterFormatCodes, len(declared), "parameter")
	if err != nil {
		return nil, err
	}
	params := make([]types.Value, len(declared))
	for i, raw := range m.Parameters {
		if params[i], err = c.decodeParam(declared[i], formats[i], raw); err != nil {
			located := *sqlerr.From(err)
			if located.Detail == "" {
				located.Detail = fmt.Sprintf("The value is that of parameter $%d.", i+1)
			}
			return nil, &located
		}
	}
	return params, nil
}

func (c *conn) decodeParam(t types.Type, format int16, raw []byte) (types.Value, error) {
	if raw == nil {
		return types.Null, nil
	}
	if format == textFormat {
		text, err := c.charset().decodeString(string(raw))
		if err != nil {
			return types.Null, err
		}
		return c.session.ParseText(t, text)
	}
	// The value outlives the message, so it must not share its bytes.
	own, err := c.charset().decodeBinary(t, slices.Clone(raw))
	if err != nil {
		return types.Null, err
	}
	return codec.ParseBinary(t, own)
}

func (c *conn) describe(m *pgproto3.Describe) error {
	switch m.ObjectType {
	case 'S':
		statement, err := c.session.Prepared(c.objectName(m.Name))
		if err != nil {
			return err
		}
		oids := make([]uint32, len(statement.Params))
		for i, t := range statement.Params {
			oids[i] = t.OID()
		}
		c.out.send(&pgproto3.ParameterDescription{ParameterOIDs: oids})
		c.describeResult(statement.Columns, make([]int16, len(statement.Columns)))
	case 'P':
		portal, err := c.session.Portal(c.objectName(m.Name))
		if err != nil {
			return err
		}
		c.describeResult(portal.Columns, portalFormats(portal))
	default:
		return violation("invalid DESCRIBE message subtype %d", m.ObjectType)
	}
	return nil
}

func (c *conn) describeResult(columns []database.Column, formats []int16) {
	if columns == nil {
		c.out.send(&pgproto3.NoData{})
	} else {
		c.sendRowDescription(columns, formats)
	}
}

func (c *conn) execute(m *pgproto3.Execute) error {
	portal, err := c.session.Portal(c.objectName(m.Portal))
	if err != nil {
		return err
	}
	c.text = portal.Text
	c.in.watch()
	limit := int64(max(int32(m.MaxRows), 0))
	suspended, err := c.session.Execute(c.ctx, portal, limit, &receiver{conn: c, portal: portal})
	if suspended && err == nil {
		c.out.send(&pgproto3.PortalSuspended{})
	}
	return err
}

func (c *conn) closeObject(m *pgproto3.Close) error {
	switch m.ObjectType {
	case 'S':
		c.session.ClosePrepared(c.objectName(m.Name))
	case 'P':
		c.session.ClosePortal(c.objectName(m.Name))
	default:
		return violation("invalid CLOSE message subtype %d", m.ObjectType)
	}
	c.out.send(&pgproto3.CloseComplete{})
	return nil
}
