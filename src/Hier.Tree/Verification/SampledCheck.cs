using System.Numerics;
using Han.Dense;

namespace Hier.Tree;

/// <summary>Some rows of H, or of Hᵀ, and how many rows each stands for.</summary>
/// <param name="Transposed">Whether they are columns of H.</param>
/// <param name="Positions">Their positions in their tree, in ascending order.</param>
/// <param name="Weight">The number of rows that each stands for.</param>
internal readonly record struct RowSet(bool Transposed, int[] Positions, double Weight = 1);

/// <summary>Estimates the error of H from some of its rows and columns, each compared in full with the source.</summary>
/// <remarks>
/// Their errors give ‖E‖_F. For ‖E‖₂ it takes the largest of three figures: the errors weighted as in
/// <see cref="ErrorBudget"/>, their product with H's dominant singular vector, and the worst row.
/// </remarks>
internal static class SampledCheck
{
    /// <summary>The norms of A − H and of A, as far as they lie in the rows that a set stands for.</summary>
    public static ErrorEstimate Run<T>(Inspection<T> inspection, HierarchicalMatrix<T> h, RowSet set, PowerIteration<T> power)
        where T : unmanaged, INumberBase<T>
    {
        double errors = 0, weighted = 0, products = 0, squares = 0, worst = 0, longest = 0;
        foreach (RowSums<T> row in new RowComparison<T>(inspection, h, set).Sum(power.Dominant(set.Transposed)))
        {
            errors += row.Errors;
            weighted += row.Weighted;
            products += Scalar.AbsSquared(row.Product);
            squares += row.Squares;
            (worst, longest) = (Math.Max(worst, row.Errors), Math.Max(longest, row.Squares));
        }

        double Norm(double square) => Math.Sqrt(square) / inspection.Scale;
        return new(
            new(Norm(Math.Max(worst, set.Weight * Math.Max(weighted, products))), Norm(set.Weight * errors)),
            new(Norm(longest), Norm(set.Weight * squares)));
    }
}
