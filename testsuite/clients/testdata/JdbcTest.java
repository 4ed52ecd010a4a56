import java.math.BigDecimal;
import java.sql.Connection;
import java.sql.DatabaseMetaData;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;

/** Does through pgJDBC what a BI tool does: browse, then query. Takes the port of a server that has arc.csv. */
public final class JdbcTest {
    public static void main(String[] args) throws SQLException {
        try (Connection connection = DriverManager.getConnection("jdbc:postgresql://127.0.0.1:" + args[0] + "/bi?user=ada");
                Statement statement = connection.createStatement()) {
            statement.execute("CREATE VIEW reach AS SELECT * FROM deal($$"
                    + " tc(X, Y) <- arc(X, Y, _). tc(X, Y) <- tc(X, Z), arc(Z, Y, _). ?- tc(Src, Dst). $$)");
            statement.execute("CREATE TABLE toll (node int PRIMARY KEY, fee numeric(6,2))");
            browse(connection.getMetaData());
            insertAndRead(connection);
            deal(connection);
            stream(connection);
        }
    }

    private static void browse(DatabaseMetaData catalog) throws SQLException {
        expect(catalog.getTables(null, "public", "%", new String[] {"TABLE", "VIEW"}), "TABLE_NAME", "arc", "toll", "reach");
        expect(catalog.getColumns(null, "public", "arc", "%"), "TYPE_NAME", "int8", "int8", "int8");
        expect(catalog.getColumns(null, "public", "reach", "%"), "COLUMN_NAME", "src", "dst");
        expect(catalog.getPrimaryKeys(null, "public", "toll"), "PK_NAME", "toll_pkey");
        expect(catalog.getIndexInfo(null, "public", "toll", true, true), "COLUMN_NAME", "node");
        expect(catalog.getBestRowIdentifier(null, "public", "toll", 0, true), "COLUMN_NAME", "node");
        expect(catalog.getExportedKeys(null, "public", "toll"), "FK_NAME");
        expect(catalog.getFunctions(null, "public", "%"), "FUNCTION_NAME");
        expect(catalog.getUDTs(null, "public", "%", null), "TYPE_NAME");
    }

    private static void insertAndRead(Connection connection) throws SQLException {
        try (PreparedStatement insert = connection.prepareStatement("INSERT INTO toll VALUES (?, ?)");
                PreparedStatement select = connection.prepareStatement("SELECT fee FROM toll WHERE node = ?")) {
            // Enough runs for the driver to move on to named statements and binary results.
            for (int node = 1; node <= 9; node++) {
                insert.setInt(1, node);
                insert.setBigDecimal(2, new BigDecimal(node + ".5"));
                insert.executeUpdate();
                select.setInt(1, node);
                expect(select.executeQuery(), "fee", node + ".50");
            }
        }
    }

    private static void deal(Connection connection) throws SQLException {
        try (PreparedStatement query = connection.prepareStatement("??- arc(?, To, 9).")) {
            query.setLong(1, 1);
            expect(query.executeQuery(), "to", "3");
        }
    }

    private static void stream(Connection connection) throws SQLException {
        connection.setAutoCommit(false);
        try (Statement statement = connection.createStatement()) {
            statement.setFetchSize(2);
            expect(statement.executeQuery("SELECT dst FROM reach WHERE src = 2 ORDER BY dst"), "dst", "1", "2", "3");
        }
        connection.commit();
    }

    private static void expect(ResultSet rows, String column, String... want) throws SQLException {
        List<String> got = new ArrayList<>();
        while (rows.next()) {
            got.add(rows.getString(column));
        }
        if (!got.equals(List.of(want))) {
            throw new AssertionError(column + ": got " + got + ", want " + List.of(want));
        }
    }
}
