using Hier.IO;

namespace Hier.Cli.Commands;

/// <summary>The rows of a table that have every value that is needed.</summary>
internal sealed class Selection
{
    private readonly Table table;

    /// <summary>Selects the rows where no column is NaN.</summary>
    public Selection(Table table, double[][] columns, Job job)
    {
        this.table = table;
        Rows = [.. Enumerable.Range(0, table.RowCount).Where(row => !Array.Exists(columns, column => double.IsNaN(column[row])))];
        if (Rows.Length == 0)
        {
            throw new InputException($"{table.Name} has a missing value in every row. Check that the right columns are named.");
        }

        if (Skipped > 0)
        {
            job.Note($"{table.Name}: {Skipped} of {table.RowCount} rows have a missing value and were left out.");
        }
    }

    public int[] Rows { get; }

    public int Count => Rows.Length;

    public int Skipped => table.RowCount - Count;

    /// <summary>The line of the file that holds a selected row.</summary>
    public int Line(int index) => table.Line(Rows[index]);

    /// <summary>The selected entries, column after column.</summary>
    public double[] Vectors(double[][] columns) => [.. columns.SelectMany(column => Rows.Select(row => column[row]))];

    /// <summary>
    /// Starts a result for all rows of the table. Call it before the work, so that a wrong column fails at once.
    /// </summary>
    /// <param name="kept">The columns to copy.</param>
    /// <param name="name">The name of the result, to which each column's name is added if there are several.</param>
    /// <param name="sources">The names of the columns that results are computed from.</param>
    public Result NewResult(string[] kept, string name, string[] sources) => new(
        [.. kept.Select(table.ColumnName), .. sources.Select(source => sources.Length == 1 ? name : $"{name}_{source}")],
        [.. kept.Select(table.Text)],
        Rows,
        table.RowCount);
}
