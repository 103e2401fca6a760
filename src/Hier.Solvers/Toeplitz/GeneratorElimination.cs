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

    /// <summary>The products g[i, a]·X[i, b] of two columns with two.</summary>
    private const int Products = 4;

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
    private readonly RisingProgress progress;
    private readonly CancellationToken cancellation;

    /// <summary>The results of the latest convolutions, and three vectors for each thread. All levels share them.</summary>
    private readonly Complex[] results;
    private readonly Complex[][] lanes;

    private GeneratorElimination(
        CauchyLikeMatrix<Complex> c, Complex[] phases, int threads, IProgress<double>? progress, CancellationToken cancellation)
    {
        (this.c, this.phases, this.progress, this.cancellation) = (c, phases, new(progress), cancellation);
        results = LargeArray.Allocate<Complex>(checked(2 * Products * ((phases.Length + 1) / 2)));
        lanes = [.. Enumerable.Range(0, Math.Min(threads, Products))
            .Select(_ => LargeArray.Allocate<Complex>(checked(3 * SmoothFft.NextLength(phases.Length))))];
    }

    /// <summary>Returns the inverse formula of a normalized matrix, or null if the elimination breaks down.</summary>
    public static InverseFormula<T>? Invert<T>(
        Diagonals<T> diagonals, int threads, IProgress<double>? progress, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        int n = diagonals.Order;
        T[] first = diagonals.NormalizedColumn(), second = diagonals.NormalizedRow();
        Complex Power(int m) => Complex.Exp(Twist * ((double)m / n));

        // X lends its room to the twisted column and row.
        MatrixView<Complex> g = new(n, 2), x = new(n, 2);
        for (int m = 0; m < n; m++)
        {
            Complex power = Power(m);
            (x[m, 0], x[m, 1]) = (Scalar.ToComplex(first[m]) * power, Scalar.ToComplex(second[m]) / power);
        }

        var transform = new HalfStepTransform(n);
        var c = new CauchyLikeMatrix<Complex>(x.Column(0), x.Column(1), transform.Fft);
        c.Generator.CopyTo(g.Column(0));
        g.Column(1).Fill(1);
        if (!new GeneratorElimination(c, transform.HalfSteps, threads, progress, cancellation).Solve(0, g, c.Diagonal, x))
        {
            return null;
        }

        // U takes the columns of g / p to √n times (A·e₀ − A[0, 0]·e₀ − v) / 2in and e₀, with the v of the inverse formula.
        transform.FromFrequencies(x.Column(0));
        transform.FromFrequencies(x.Column(1));
        Complex wrap = Power(n), scale = new(0, 2 * Math.Sqrt(n)), corner = Scalar.ToComplex(first[0]);
        for (int m = 0; m < n; m++)
        {
            Complex unit = x[m, 1] / Math.Sqrt(n), next = (m == 0 ? 1 : 0) - (scale * x[m, 0]) - (corner * unit);
            Complex back = Power(-m);
            (first[m], second[m]) = (Scalar.FromComplex<T>(unit * back), Scalar.FromComplex<T>(next * wrap * back));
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

        Kernels k = KernelsFor(d.Length);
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
        MatrixView<Complex> sums = new(results, d2.Length, 2 * Products);
        Convolve(k, g1, x1, sums, upward: false);
        for (int j = 0; j < d2.Length; j++)
        {
            Complex a0 = p[j] * g2[j, 0], a1 = p[j] * g2[j, 1];
            Complex next0 = g2[j, 0] -= Wedge(a0, a1, sums, j, 0), next1 = g2[j, 1] -= Wedge(a0, a1, sums, j, 2);
            d2[j] += (Wedge(a0, a1, sums, j, 4) * next1) - (Wedge(a0, a1, sums, j, 6) * next0);
        }
    }

    /// <summary>X₁ −= C₁₁⁻¹·C₁₂·X₂. That matrix has the entries −p[j]·(X₁[j] ∧ g₂[k])·csc(π(k − j) / n).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Substitute(
        Kernels k, MatrixView<Complex> g2, MatrixView<Complex> x2, MatrixView<Complex> x1, ReadOnlySpan<Complex> p)
    {
        MatrixView<Complex> sums = new(results, x1.Rows, Products);
        Convolve(k, g2, x2, sums, upward: true);
        for (int j = 0; j < x1.Rows; j++)
        {
            Complex a0 = p[j] * x1[j, 0], a1 = p[j] * x1[j, 1];
            x1[j, 0] += Wedge(a0, a1, sums, j, 0);
            x1[j, 1] += Wedge(a0, a1, sums, j, 2);
        }
    }

    /// <summary>
    /// Takes each product g[i, a]·X[i, b] of one half to the other half, through kernel f, into column 4f + 2b + a of the sums.
    /// </summary>
    private void Convolve(Kernels k, MatrixView<Complex> g, MatrixView<Complex> x, MatrixView<Complex> sums, bool upward)
    {
        int length = k.Fft.Length, used = length < ParallelLength ? 1 : lanes.Length;
        Threads.For(used, used, lane =>
        {
            var scratch = new MatrixView<Complex>(lanes[lane], length, 3);
            Span<Complex> input = scratch.Column(0), spectrum = scratch.Column(1), output = scratch.Column(2);
            for (int product = lane; product < Products; product += used)
            {
                input.Clear();
                ComplexPairs.Multiply(g.Column(product % 2), x.Column(product / 2), input[(upward ? sums.Rows : 0)..]);
                k.Fft.Transform(input, spectrum, inverse: false);
                for (int column = product; column < sums.Columns; column += Products)
                {
                    ComplexPairs.Multiply(spectrum, k.Spectra.Column(column / Products), input, conjugate: upward);
                    k.Fft.Transform(input, output, inverse: true);
                    output.Slice(upward ? 0 : g.Rows, sums.Rows).CopyTo(sums.Column(column));
                }
            }
        });
    }

    /// <summary>All blocks of one order share their kernels, and a level has at most two orders.</summary>
    private Kernels KernelsFor(int order)
    {
        if (kernels.TryGetValue(order, out Kernels? k))
        {
            return k;
        }

        var fft = new SmoothFft(SmoothFft.NextLength(order));
        k = kernels[order] = new(fft, new(fft.Length, 2));
        Span<Complex> kernel = lanes[0].AsSpan(0, fft.Length);
        for (int f = 0; f < 2; f++)
        {
            kernel.Clear();
            for (int m = 1; m < order; m++)
            {
                kernel[m] = (f == 0 ? 1 : Complex.Conjugate(phases[m]) * c.Cosecant(m)) * (c.Cosecant(m) / fft.Length);
            }

            fft.Transform(kernel, k.Spectra.Column(f), inverse: false);
        }

        return k;
    }

    /// <summary>The spectra of the cosecant, and of its square over p, which updates the diagonal.</summary>
    private sealed record Kernels(SmoothFft Fft, MatrixView<Complex> Spectra);
}
