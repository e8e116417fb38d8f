! An independent check of the records in CORREL's FILE and PLOT forms and in normal-mode files.
!
! In the current folder, it reads ours.file and ours.plot with Fortran's own READ, and lists what it
! finds in listing.txt. It then writes the columns again as fortran.file and fortran.card, and two
! normal modes as modes.bin and modes.card. The samples in tests/charmmio/samples come from:
!
!     python -m tests.charmmio.cases        # writes ours.file and ours.plot there
!     cd tests/charmmio/samples
!     gfortran -fconvert=big-endian -fdefault-integer-8 ../../../recipes/charmm_records.f90
!     ./a.out && mv fortran.file big-wide.file && mv modes.bin big-wide-modes.bin
!     gfortran ../../../recipes/charmm_records.f90
!     ./a.out && rm a.out
program charmm_records
  use iso_fortran_env, only: int32, real64
  implicit none
  character(80) :: title(32), heading
  character(8) :: names(20), classes(20)
  integer(int32) :: lines, n, points, totals(20), veccod(20), velcod(20), skip(20), gecod(20)
  real(real64) :: delta(20), offset(20), extra(20), q(100, 20) = 0, times(100), plotted(100)
  real(real64) :: masses(3) = [15.9994d0, 1.008d0, 1.008d0], eigenvalues(2) = [-0.25d0, 1156d0], modes(9, 2)
  integer :: i, k, controls(20) = 0
  character(*), parameter :: words = '(A8, 10(4X, A4, 4X), :, /, (10(4X, A4, 4X)))'
  character(*), parameter :: whole = '(A8, 10I12, :, /, (10I12))', reals = '(A8, 10F12.6, :, /, (10F12.6))'

  call read_ours()
  call list()
  call write_columns()
  call write_modes()

contains

  subroutine read_ours()
    open (10, file='ours.file', form='unformatted', status='old', convert='little_endian')
    read (10) lines, title(1:lines)
    read (10) n
    read (10) names(1:n)
    read (10) totals(1:n)
    read (10) veccod(1:n)
    read (10) classes(1:n)
    read (10) velcod(1:n)
    read (10) skip(1:n)
    read (10) delta(1:n)
    read (10) offset(1:n)
    read (10) gecod(1:n)
    read (10) extra(1:n)
    do i = 1, n
      read (10) q(1:totals(i), i)
    end do
    open (11, file='ours.plot', form='unformatted', status='old', convert='little_endian')
    read (11) heading
    read (11) points
    read (11) times(1:points)
    read (11) plotted(1:points)
  end subroutine

  subroutine list()
    open (12, file='listing.txt')
    write (12, '(A)') (trim(title(i)), i=1, lines), trim(heading)
    do i = 1, n
      write (12, '(2(A8, 1X), 5I6, *(ES25.16E3))') names(i), classes(i), totals(i), veccod(i), velcod(i), &
        skip(i), gecod(i), delta(i), offset(i), extra(i), q(1:totals(i), i)
    end do
    write (12, '(*(ES25.16E3))') times(1:points), plotted(1:points)
  end subroutine

  subroutine write_columns()
    open (13, file='fortran.file', form='unformatted', status='replace')
    write (13) int(lines), title(1:lines)
    write (13) int(n)
    write (13) names(1:n)
    write (13) int(totals(1:n))
    write (13) int(veccod(1:n))
    write (13) classes(1:n)
    write (13) int(velcod(1:n))
    write (13) int(skip(1:n))
    write (13) delta(1:n)
    write (13) offset(1:n)
    write (13) int(gecod(1:n))
    write (13) extra(1:n)
    do i = 1, n
      write (13) q(1:totals(i), i)
    end do

    open (14, file='fortran.card', status='replace')
    write (14, '(A)') (trim(title(i)), i=1, lines), '*'
    write (14, '(A6, I4)') ' NSER:', n
    write (14, words) ' NAMES: ', names(1:n)
    write (14, whole) ' TOTALS:', totals(1:n)
    write (14, whole) ' VECCOD:', veccod(1:n)
    write (14, words) ' CLASS: ', classes(1:n)
    write (14, whole) ' VELCOD:', velcod(1:n)
    write (14, whole) ' SKIP:  ', skip(1:n)
    write (14, reals) ' DELTA: ', delta(1:n)
    write (14, reals) ' OFFST: ', offset(1:n)
    write (14, whole) ' GECOD: ', gecod(1:n)
    write (14, reals) ' VALUE: ', extra(1:n)
    do k = 1, maxval(totals(1:n))
      write (14, '(I5, 3X, 10F12.6, :, /, (10F12.6))') k, q(k, 1:n)
    end do
  end subroutine

  subroutine write_modes()
    modes = reshape([((-1)**i*i/32d0, i=1, 18)], [9, 2])
    controls(1:3) = [2, 9, 3]
    open (15, file='modes.bin', form='unformatted', status='replace')
    write (15) 'NMDS', controls
    write (15) int(lines), title(1:lines)
    write (15) masses
    write (15) eigenvalues
    open (16, file='modes.card', status='replace')
    write (16, '(A)') (trim(title(i)), i=1, lines), '*'
    write (16, '(20I5)') controls
    write (16, '(6E20.12)') masses
    write (16, '(6E20.12)') eigenvalues
    do k = 1, 2
      write (15) modes(:, k)
      write (16, '(6E20.12)') modes(:, k)
    end do
  end subroutine

end program
