using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// Block elimination on the <see cref="CauchyLikeMatrix{T}"/> C, by halves, in O(n log² n) time and O(n) memory. It pivots only
/// within the smallest blocks, so like <see cref="Levinson"/> it only proposes an inverse formula, for refinement to judge.
/// </summary>
/// <remarks>
/// Off its diagonal d, C[j, k] = (g[j] ∧ g[k])·csc(π(j − k) / n), where the generator g has the two columns s and 1, and
/// a ∧ b = a₀b₁ − a₁b₀. Every Schur complement has this form too, with its own g and d, so no block is ever stored and a product
/// with one is four convolutions. All that is solved for is X = C⁻¹·(g / p), with the phases p[j] = exp(iπj / n).
/// </remarks>
internal sealed class GeneratorElimination
{
    /// <summary>Up to this order dense LU is faster than halving again.</summary>
    private const int LeafOrder = 32;

    /// <summary>From this length on a convolution is worth handing to another thread.</summary>
    private const int ParallelLength = 4096;

    /// <summary>
    /// Diagonal m is first multiplied by exp(Twist·m / n). That similarity changes the condition number by less than a factor
    /// of 2, but takes away the symmetries that make leading blocks of C singular or nearly so.
    /// </summary>
    private static readonly Complex Twist = new(0.3, 1);

    private readonly CauchyLikeMatrix<Complex> c;
    private readonly Complex[] phases;
    private readonly Dictionary<int, Kernels> kernels = [];
    private readonly int threads;
    private readonly RisingProgress progress;
    private readonly CancellationToken cancellation;

    private GeneratorElimination(
        CauchyLikeMatrix<Complex> c, Complex[] phases, int threads, IProgress<double>? progress, CancellationToken cancellation) =>
        (this.c, this.phases, this.threads, this.progress, this.cancellation) = (c, phases, threads, new(progress), cancellation);

    /// <summary>Returns the inverse formula of a normalized matrix, or null if the elimination breaks down.</summary>
    public static InverseFormula<T>? Invert<T>(
        Diagonals<T> diagonals, int threads, IProgress<double>? progress, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        int n = diagonals.Order;
        T[] first = diagonals.NormalizedColumn(), second = diagonals.NormalizedRow();
        Complex[] column = new Complex[n], row = new Complex[n], untwist = new Complex[n];
        for (int m = 0; m < n; m++)
        {
            untwist[m] = Complex.Exp(Twist * (-(double)m / n));
            (column[m], row[m]) = (Scalar.ToComplex(first[m]) / untwist[m], Scalar.ToComplex(second[m]) * untwist[m]);
        }

        var transform = new HalfStepTransform(n);
        var c = new CauchyLikeMatrix<Complex>(column, row, transform.Fft);
        MatrixView<Complex> g = new(n, 2), x = new(n, 2);
        c.Generator.CopyTo(g.Column(0));
        g.Column(1).Fill(1);
        if (!new GeneratorElimination(c, transform.HalfSteps, threads, progress, cancellation).Solve(0, g, [.. c.Diagonal], x))
        {
            return null;
        }

        // U takes the columns of g / p to √n times (A·e₀ − A[0, 0]·e₀ − v) / 2in and e₀, with the v of the inverse formula.
        transform.FromFrequencies(x.Column(0));
        transform.FromFrequencies(x.Column(1));
        Complex wrap = Complex.Exp(Twist), scale = new(0, 2 * Math.Sqrt(n));
        for (int m = 0; m < n; m++)
        {
            Complex unit = x[m, 1] / Math.Sqrt(n), next = (m == 0 ? 1 : 0) - (scale * x[m, 0]) - (column[0] * unit);
            (first[m], second[m]) = (Scalar.FromComplex<T>(unit * untwist[m]), Scalar.FromComplex<T>(next * wrap * untwist[m]));
        }

        return new InverseFormula<T>(first, second);
    }

    /// <summary>
    /// Σᵢ (a ∧ g[i])·X[i, b] times a kernel, from the sums that <see cref="Convolve"/> left for row j at this place.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Complex Wedge(Complex a0, Complex a1, in MatrixView<Complex> sums, int j, int place) =>
        (a0 * sums[j, place + 1]) - (a1 * sums[j, place]);

    /// <summary>Writes X for the Schur complement that begins at this index. Its g is only read; its d is overwritten.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Solve(int start, MatrixView<Complex> generator, Span<Complex> d, MatrixView<Complex> x)
    {
        cancellation.ThrowIfCancellationRequested();
        if (d.Length <= LeafOrder)
        {
            progress.Report((double)start / phases.Length);
            return SolveDense(start, generator, d, x);
        }

        // Nearly parallel columns would cancel in every entry. Subtracting a multiple of one from the other changes no entry.
        using var work = Workspace.Open();
        MatrixView<Complex> g = work.Matrix<Complex>(d.Length, 2);
        generator.CopyTo(g);
        Complex shear = Vectors.DotConjugate<Complex>(g.Column(1), g.Column(0)) / Vectors.SumOfSquares<Complex>(g.Column(1));
        shear = Complex.IsFinite(shear) ? shear : 0;
        Vectors.Axpy<Complex>(-shear, g.Column(1), g.Column(0));

        int upper = d.Length / 2, lower = d.Length - upper;
        MatrixView<Complex> g1 = g.RowRange(0, upper), g2 = g.RowRange(upper, lower);
        MatrixView<Complex> x1 = x.RowRange(0, upper), x2 = x.RowRange(upper, lower);
        if (!Solve(start, g1, d[..upper], x1))
        {
            return false;
        }

        Kernels k = KernelsFor(upper, lower);
        Eliminate(k, g1, x1, g2, d[upper..], phases.AsSpan(start + upper));
        if (!Solve(start + upper, g2, d[upper..], x2))
        {
            return false;
        }

        Substitute(k, g2, x2, x1, phases.AsSpan(start));
        Vectors.Axpy<Complex>(shear, x.Column(1), x.Column(0));
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool SolveDense(int start, MatrixView<Complex> g, ReadOnlySpan<Complex> d, MatrixView<Complex> x)
    {
        using var work = Workspace.Open();
        MatrixView<Complex> block = work.Matrix<Complex>(d.Length, d.Length);
        ReadOnlySpan<Complex> g0 = g.Column(0), g1 = g.Column(1);
        for (int k = 0; k < d.Length; k++)
        {
            block[k, k] = d[k];
            for (int j = k + 1; j < d.Length; j++)
            {
                block[j, k] = block[k, j] = Scalar.Scale((g0[j] * g1[k]) - (g1[j] * g0[k]), c.Cosecant(j - k));
            }
        }

        Span<int> pivots = work.Indices(d.Length);
        if (!Lu.Factorize(block, pivots))
        {
            return false;
        }

        ComplexPairs.Multiply(g0, phases.AsSpan(start), x.Column(0), conjugate: true);
        ComplexPairs.Multiply(g1, phases.AsSpan(start), x.Column(1), conjugate: true);
        Lu.Solve(block, pivots, Op.None, x);
        return Vectors.IndexOfNonFinite<Complex>(x.Column(0)) < 0;
    }

    /// <summary>Turns g₂ and d₂ into those of C₂₂ − C₂₁·C₁₁⁻¹·C₁₂.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Eliminate(
        Kernels k, MatrixView<Complex> g1, MatrixView<Complex> x1, MatrixView<Complex> g2, Span<Complex> d2,
        ReadOnlySpan<Complex> p)
    {
        using var work = Workspace.Open();
        MatrixView<Complex> sums = work.Matrix<Complex>(d2.Length, 8);
        Convolve(k.Convolution, k.Down, g1, x1, sums);
        for (int j = 0; j < d2.Length; j++)
        {
            Complex a0 = p[j] * g2[j, 0], a1 = p[j] * g2[j, 1];
            Complex next0 = g2[j, 0] -= Wedge(a0, a1, sums, j, 0), next1 = g2[j, 1] -= Wedge(a0, a1, sums, j, 2);
            d2[j] += (Wedge(a0, a1, sums, j, 4) * next1) - (Wedge(a0, a1, sums, j, 6) * next0);
        }
    }

    /// <summary>X₁ −= C₁₁⁻¹·C₁₂·X₂. That matrix has the entries p[j]·(X₁[j] ∧ g₂[k])·csc(π(j − k) / n).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Substitute(
        Kernels k, MatrixView<Complex> g2, MatrixView<Complex> x2, MatrixView<Complex> x1, ReadOnlySpan<Complex> p)
    {
        using var work = Workspace.Open();
        MatrixView<Complex> sums = work.Matrix<Complex>(x1.Rows, 4);
        Convolve(k.Convolution, k.Up, g2, x2, sums);
        for (int j = 0; j < x1.Rows; j++)
        {
            Complex a0 = p[j] * x1[j, 0], a1 = p[j] * x1[j, 1];
            x1[j, 0] -= Wedge(a0, a1, sums, j, 0);
            x1[j, 1] -= Wedge(a0, a1, sums, j, 2);
        }
    }

    /// <summary>Writes filter f of the products g[i, a]·X[i, b] to column 4f + 2b + a of the sums.</summary>
    private void Convolve(
        Convolution<Complex> convolution, Convolution<Complex>.Filter[] filters, MatrixView<Complex> g, MatrixView<Complex> x,
        MatrixView<Complex> sums) => Threads.For(4, convolution.SpectrumLength < ParallelLength ? 1 : threads, pair =>
        {
            using var work = Workspace.Open();
            Span<Complex> spectrum = work.Vector<Complex>(convolution.SpectrumLength);
            Span<Complex> product = work.Vector<Complex>(spectrum.Length);
            ComplexPairs.Multiply(g.Column(pair % 2), x.Column(pair / 2), product);
            convolution.Transform(product[..g.Rows], spectrum);
            for (int f = 0; f < filters.Length; f++)
            {
                filters[f](spectrum, product);
                convolution.Restore(product, sums.Column((4 * f) + pair));
            }
        });

    /// <summary>All blocks of one order share their kernels, and a level has at most two orders.</summary>
    private Kernels KernelsFor(int upper, int lower)
    {
        if (kernels.TryGetValue(upper + lower, out Kernels? known))
        {
            return known;
        }

        var convolution = CyclicConvolution<Complex>.Padded(upper, lower);
        Convolution<Complex>.Filter Block(int rows, int columns, int offset, bool squared)
        {
            Complex Entry(int m) => squared ? Complex.Conjugate(phases[m]) * (c.Cosecant(m) * c.Cosecant(m)) : c.Cosecant(m);
            return convolution.Prepare(
                [.. Enumerable.Range(0, rows).Select(j => Entry(offset + j))],
                [.. Enumerable.Range(0, columns).Select(k => Entry(offset - k))]);
        }

        return kernels[upper + lower] = new(
            convolution,
            [Block(lower, upper, upper, squared: false), Block(lower, upper, upper, squared: true)],
            [Block(upper, lower, -upper, squared: false)]);
    }

    /// <summary>The cosecant from the upper half to the lower, its square over p for the diagonal, and the cosecant back.</summary>
    private sealed record Kernels(
        Convolution<Complex> Convolution, Convolution<Complex>.Filter[] Down, Convolution<Complex>.Filter[] Up);
}
